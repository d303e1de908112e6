package io.kerncast.cli;

import io.kerncast.client.ClientBuilder;
import io.kerncast.client.Transport;
import io.kerncast.client.net.Endpoints;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.SocketException;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code kerncast sub} command. */
@Command(name = "sub", description = "Prints messages, one to a line. Exits with 3 after a gap.")
final class SubscribeCommand implements Callable<Integer> {
  @Parameters(
      arity = "0..*",
      paramLabel = "FILTER",
      description =
          "A name, a filter with + or #, or @channel. A message that several match is printed once.",
      converter = TopicArgument.ToSubscribe.class)
  private List<String> filters = List.of();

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

  @Mixin private final Receiver receiver = new Receiver(new WarningPrinter("sub"));
  private final MessagePrinter printer = receiver.printer;

  @Override
  public Integer call() throws IOException, InterruptedException {

    if (listen != null && receiver.joinsGroup()) {
      throw new IOException("--listen does not subscribe, so it cannot join a --group");
    }
    printer.start();
    if (raw && listen != null && filters.isEmpty()) {
      return receiveRaw(listen);
    }
    if (raw) {
      throw new IOException("--raw needs --listen, and takes no FILTER");
    }
    if (filters.isEmpty() && listen == null) {
      throw new IOException("give a FILTER, or --listen");
    }
    return receiver.receive(
        filters.isEmpty() ? List.of("#") : filters, printer, listen, this::configure);
  }

  private void configure(ClientBuilder builder) {
    builder.transport(transport).busyPoll(busyPoll);
    memory.ifPresent(mebibytes -> builder.receiveMemory((long) mebibytes << 20));
  }

  private int receiveRaw(int port) throws IOException, InterruptedException {
    try (DatagramSocket socket = new DatagramSocket(Endpoints.parsePort(Integer.toString(port)))) {
      socket.setReceiveBufferSize(8 << 20);
      receiver.announce("listening on UDP port " + port);
      Thread.ofPlatform().daemon().start(() -> printDatagrams(socket));
      return receiver.awaitStatus();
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
        printer.print(null, ByteBuffer.wrap(bytes, 0, packet.getLength()));
      }
    } catch (IOException e) {
      printer.status.completeExceptionally(e);
    }
  }
}
