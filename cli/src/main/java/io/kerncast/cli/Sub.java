package io.kerncast.cli;

import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.RequestException;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.net.PortUnreachableException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "sub", description = "Prints a topic's messages, one to a line.")
final class Sub implements Callable<Integer> {
  private static final Duration TICK = Duration.ofMillis(100);

  @Parameters(paramLabel = "TOPIC", converter = TopicArgument.class)
  private String topic = "";

  @Option(names = "--count", paramLabel = "N", description = "Stop after N messages.")
  private @Nullable Long count;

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

  @Mixin private final BrokerOption broker = new BrokerOption();

  private final OutputStream out = new FileOutputStream(FileDescriptor.out);
  private long received;

  @Override
  public Integer call() throws IOException {
    if (listen != null) {
      try (Connection connection = Connection.listening(listen)) {
        System.err.println("listening on UDP port " + listen);
        receive(connection, Optional.empty());
      }
    } else {
      try (Connection connection = Connection.to(broker.resolve())) {
        Lease lease = new Lease(connection, topic);
        Runtime.getRuntime().addShutdownHook(new Thread(lease::giveUp));
        try {
          receive(connection, Optional.of(lease));
        } finally {
          lease.giveUp();
        }
      }
    }
    return 0;
  }

  private void receive(Connection connection, Optional<Lease> lease) throws IOException {
    long start = System.nanoTime();
    while ((count == null || received < count) && System.nanoTime() - start < timeout * 1e9) {
      try {
        if (lease.isPresent()) {
          lease.get().keep();
        }
        Optional<ByteBuffer> datagram = connection.receive(TICK);
        if (datagram.isPresent() && !print(datagram.get()) && lease.isPresent()) {
          Connection.reply(datagram.get()).ifPresent(lease.get()::heed);
        }
      } catch (PortUnreachableException e) {
        // Once subscribed, this is an agent that restarts while its kernel goes on forwarding.
        if (lease.filter(Lease::isGranted).isEmpty()) {
          throw e;
        }
      }
    }
    if (count != null && received < count) {
      throw new IOException("timed out after " + received + " of " + count + " messages");
    }
    if (count == null && lease.isPresent() && !lease.get().isGranted()) {
      throw new IOException("timed out before the broker answered");
    }
  }

  /** Returns whether the datagram was a message of the topic. */
  private boolean print(ByteBuffer datagram) throws IOException {
    try {
      if (!(Request.decode(datagram) instanceof Request.Publish(_, String name, ByteBuffer message))
          || !name.equals(topic)) {
        return false;
      }
      out.write(ByteBuffer.allocate(message.remaining() + 1).put(message).put((byte) '\n').array());
      received++;
      return true;
    } catch (RequestException notAMessage) {
      return false;
    }
  }
}
