package io.kerncast.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.wire.Request;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.PortUnreachableException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(name = "pub", description = "Publishes a message, or each line of standard input.")
final class Pub implements Callable<Integer> {
  /** The most that UDP carries over IPv4. */
  private static final int MAX_DATAGRAM_BYTES = 65_507;

  /** A publish has no acknowledgement, but a closed port or an ERROR comes back within this. */
  private static final Duration OBJECTIONS_WITHIN = Duration.ofMillis(100);

  @Parameters(index = "0", paramLabel = "TOPIC", converter = TopicArgument.class)
  private String topic = "";

  @Parameters(index = "1", arity = "0..1", paramLabel = "MESSAGE")
  private @Nullable String message;

  @Option(names = "--rate", paramLabel = "N", description = "Publish at most N lines a second.")
  private double rate = Double.POSITIVE_INFINITY;

  @Mixin private final BrokerOption broker = new BrokerOption();

  private long dueNanos;
  private boolean missedSome;

  @Override
  public Integer call() throws IOException {
    if (!(rate > 0)) {
      throw new IOException("--rate must be above 0");
    }
    int room =
        MAX_DATAGRAM_BYTES - new Request.Publish(topic, ByteBuffer.allocate(0)).encode().length;
    try (Connection connection = Connection.to(broker.resolve())) {
      if (message != null) {
        publish(connection, message.getBytes(UTF_8), room);
      } else {
        for (var line = readLine(System.in, room);
            line.isPresent();
            line = readLine(System.in, room)) {
          publish(connection, line.get(), room);
        }
      }
      Optional<ByteBuffer> objection = connection.receive(OBJECTIONS_WITHIN);
      if (objection.isPresent()) {
        var _ = Connection.reply(objection.get());
      }
    }
    return missedSome ? 1 : 0;
  }

  private void publish(Connection connection, byte[] bytes, int room) throws IOException {
    if (bytes.length > room) {
      throw new IOException("a message on this topic has at most " + room + " bytes");
    }
    long interval = (long) (1e9 / rate);
    // It makes up for oversleeping, but not for input that was slow to come.
    dueNanos = Math.max(dueNanos + interval, System.nanoTime() - 1_000_000);
    for (long wait; (wait = dueNanos - System.nanoTime()) > 0; ) {
      LockSupport.parkNanos(wait);
    }
    Request request = new Request.Publish(topic, ByteBuffer.wrap(bytes));
    try {
      connection.send(request);
    } catch (PortUnreachableException ofAnEarlierOne) {
      // The broker may only be restarting, so a stream goes on.
      if (!missedSome) {
        System.err.println("kerncast pub: " + ofAnEarlierOne.getMessage() + "; messages are lost");
      }
      missedSome = true;
      connection.send(request);
    }
  }

  /** A line without its LF. Reading stops just past {@code room}, so endless input is refused. */
  private static Optional<byte[]> readLine(InputStream in, int room) throws IOException {
    ByteArrayOutputStream line = new ByteArrayOutputStream();
    int next = in.read();
    for (; next >= 0 && next != '\n' && line.size() <= room; next = in.read()) {
      line.write(next);
    }
    return next < 0 && line.size() == 0 ? Optional.empty() : Optional.of(line.toByteArray());
  }
}
