package io.kerncast.cli;

import static java.util.concurrent.TimeUnit.NANOSECONDS;

import io.kerncast.client.ClientBuilder;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.RefusedException;
import io.kerncast.client.Transport;
import io.kerncast.client.inquiry.Inquirer;
import io.kerncast.client.net.Endpoints;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetSocketAddress;
import java.net.PortUnreachableException;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code kerncast sub} command. */
@Command(name = "sub", description = "Prints messages, one to a line. Exits with 3 after a gap.")
final class SubscribeCommand implements Callable<Integer> {
  @Parameters(
      arity = "0..1",
      paramLabel = "FILTER",
      description = "A name, a filter with + or #, or @channel.",
      converter = TopicArgument.ToSubscribe.class)
  private @Nullable String filter;

  @Option(
      names = "--timeout",
      paramLabel = "SECONDS",
      description = "Stop after this long; a failure if --count has not been reached.")
  private double timeout = Double.POSITIVE_INFINITY;

  @Option(
      names = "--listen",
      paramLabel = "PORT",
      description = "Do not subscribe: receive what a Subscriber resource sends to this port.")
  private @Nullable Integer listen;

  @Option(names = "--raw", description = "With --listen and no FILTER: each datagram is a message.")
  private boolean raw;

  @Option(
      names = "--memory",
      paramLabel = "MIB",
      description = "For putting streams in order and large messages together. Default: 128.")
  private Optional<Integer> memory = Optional.empty();

  @Option(
      names = "--transport",
      paramLabel = "auto|udp|shared-memory",
      description =
          "How messages arrive. Default: auto, which takes shared memory where it is offered.",
      converter = TransportName.class)
  private Transport transport = Transport.AUTO;

  @Option(
      names = "--busy-poll",
      description = "Spin between messages: the lowest latency, for a whole core.")
  private boolean busyPoll;

  @Mixin private final MessagePrinter printer = new MessagePrinter();
  @Mixin private final BrokerOption broker = new BrokerOption();

  private final WarningPrinter warnings = new WarningPrinter("sub");
  private volatile boolean subscribed;

  @Override
  public Integer call() throws IOException, InterruptedException {
    if (!(timeout >= 0)) {
      throw new IOException("--timeout must be 0 or more");
    }
    printer.start();
    if (raw && listen != null && filter == null) {
      return receiveRaw(listen);
    }
    if (raw) {
      throw new IOException("--raw needs --listen, and takes no FILTER");
    }
    if (filter == null && listen == null) {
      throw new IOException("give a FILTER, or --listen");
    }
    return receive(filter == null ? "#" : filter);
  }

  private int receive(String wanted) throws IOException, InterruptedException {
    InetSocketAddress address = broker.resolve();
    ClientBuilder builder =
        KerncastClient.builder(address)
            .onProblem(this::onProblem)
            .transport(transport)
            .busyPoll(busyPoll);
    memory.ifPresent(mebibytes -> builder.receiveMemory((long) mebibytes << 20));
    Optional.ofNullable(listen).ifPresent(builder::listen);
    try (KerncastClient client = builder.connect()) {
      KerncastCommand.closeOnSignal(client);
      var _ =
          client
              .subscribe(wanted, printer)
              .ready()
              .orTimeout(Inquirer.GIVE_UP_AFTER.toNanos(), NANOSECONDS)
              .whenComplete(
                  (_, error) -> {
                    if (error == null) {
                      announce();
                    } else if (error instanceof TimeoutException) {
                      printer.status.completeExceptionally(Inquirer.silence(address));
                    } else if (error.getCause() instanceof RefusedException refusal) {
                      printer.status.completeExceptionally(refusal);
                    }
                  });
      return awaitStatus();
    }
  }

  private void announce() {
    subscribed = true;
    System.err.println(
        listen == null ? "subscribed to " + filter : "listening on UDP port " + listen);
  }

  private void onProblem(Exception problem) {
    if (problem instanceof RefusedException || !subscribed) {
      printer.status.completeExceptionally(problem);
    } else if (listen != null || !(problem instanceof PortUnreachableException)) {
      // A closed broker port needs no warning: the agent is restarting, and the kernel goes on
      // forwarding.
      warnings.print(String.valueOf(problem.getMessage()));
    }
  }

  private int receiveRaw(int port) throws IOException, InterruptedException {
    try (DatagramSocket socket = new DatagramSocket(Endpoints.parsePort(Integer.toString(port)))) {
      socket.setReceiveBufferSize(8 << 20);
      announce();
      Thread.ofPlatform().daemon().start(() -> printDatagrams(socket));
      return awaitStatus();
    } catch (SocketException | IllegalArgumentException e) {
      throw new IOException("cannot listen on UDP port " + port + ": " + e.getMessage(), e);
    }
  }

  private void printDatagrams(DatagramSocket socket) {
    byte[] bytes = new byte[65_536];
    try {
      while (true) {
        DatagramPacket packet = new DatagramPacket(bytes, bytes.length);
        socket.receive(packet);
        printer.print("", ByteBuffer.wrap(bytes, 0, packet.getLength()));
      }
    } catch (IOException e) {
      printer.status.completeExceptionally(e);
    }
  }

  private int awaitStatus() throws IOException, InterruptedException {
    CompletableFuture<Integer> status = printer.status;
    try {
      try {
        return status.get((long) (timeout * 1e9), NANOSECONDS);
      } catch (TimeoutException e) {
        printer.timeOut(subscribed);
        return status.get();
      }
    } catch (ExecutionException e) {
      throw e.getCause() instanceof IOException cause ? cause : new IOException(e);
    }
  }
}
