package io.kerncast.cli;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.client.ClientBuilder;
import io.kerncast.client.Guarantee;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.Publisher;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.ClosedChannelException;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The {@code kerncast pub} command. */
@Command(name = "pub", description = "Publishes a message, or each line of standard input.")
final class PublishCommand implements Callable<Integer> {
  /**
   * A publish has no acknowledgement, so the command waits this long for an ERROR or a closed port
   * to show.
   */
  private static final Duration WAIT_FOR_ERRORS = Duration.ofMillis(100);

  private static final int PLAIN_READ_LIMIT_BYTES = 65_536;

  @Parameters(
      index = "0",
      paramLabel = "TOPIC",
      description = "A name or @channel.",
      converter = TopicArgument.ToPublish.class)
  private String topic = "";

  @Parameters(index = "1", arity = "0..1", paramLabel = "MESSAGE")
  private @Nullable String message;

  @Option(names = "--whole", description = "Publish all of standard input as one message.")
  private boolean whole;

  @Option(
      names = "--count",
      paramLabel = "N",
      description = "Publish the message N times. Default: 1.")
  private @Nullable Long count;

  @Option(names = "--rate", paramLabel = "N", description = "Publish at most N messages a second.")
  private double rate = Double.POSITIVE_INFINITY;

  @Option(
      names = "--sequenced",
      description = "Publish a stream: up to 16 MiB a message, and subscribers are told of gaps.")
  private boolean sequenced;

  @Option(names = "--at-least-once", description = "Publish a stream whose losses are repaired.")
  private boolean atLeastOnce;

  @Option(
      names = "--mtu",
      paramLabel = "BYTES",
      description = "A stream's largest packet. Default: 1400, or the device's MTU if less.")
  private Optional<Integer> mtu = Optional.empty();

  @Option(
      names = "--pace",
      paramLabel = "N",
      description = "Fix a stream's datagrams a second. Default: as fast as subscribers read.")
  private Optional<Integer> pace = Optional.empty();

  @Option(
      names = "--window",
      paramLabel = "MIB",
      description = "A stream's memory for sending and repairing. Default: 32.")
  private Optional<Integer> window = Optional.empty();

  @Option(
      names = "--linger",
      paramLabel = "DURATION",
      converter = DurationArgument.class,
      description = "End when no repair has been asked for in this long. Default: 1s.")
  private Optional<Duration> linger = Optional.empty();

  @Mixin private final BrokerOption broker = new BrokerOption();

  private final WarningPrinter warnings = new WarningPrinter("pub");
  private long dueNanos;

  @Override
  public Integer call() throws IOException {
    if (!(rate > 0)) {
      throw new IOException("--rate must be above 0");
    }
    if (whole && message != null) {
      throw new IOException("--whole reads standard input, and takes no MESSAGE");
    }
    if (count != null && count < 0) {
      throw new IOException("--count must be 0 or more");
    }
    if (count != null && message == null && !whole) {
      throw new IOException("--count repeats one message: give a MESSAGE, or --whole");
    }
    try (KerncastClient client = connect()) {
      KerncastCommand.closeOnSignal(client);
      publishAll(client.publisher(guarantee()));
      LockSupport.parkNanos(WAIT_FOR_ERRORS.toNanos());
    } catch (ClosedChannelException bySignal) {
      return 1;
    }
    return warnings.any() ? 1 : 0;
  }

  private Guarantee guarantee() {
    if (atLeastOnce) {
      return Guarantee.AT_LEAST_ONCE;
    }
    return sequenced ? Guarantee.SEQUENCED : Guarantee.PLAIN;
  }

  private KerncastClient connect() throws IOException {
    boolean tuned = mtu.isPresent() || pace.isPresent() || window.isPresent() || linger.isPresent();
    if (tuned && guarantee() == Guarantee.PLAIN) {
      throw new IOException(
          "--mtu, --pace, --window and --linger need --sequenced or --at-least-once");
    }
    // The broker may only be restarting, so publishing goes on after a problem.
    String outcome = atLeastOnce ? "; messages may be lost" : "; messages are lost";
    ClientBuilder builder =
        KerncastClient.builder(broker.resolve())
            .onProblem(problem -> warnings.print(problem.getMessage() + outcome));
    mtu.ifPresent(builder::mtu);
    pace.ifPresent(builder::pace);
    window.ifPresent(mebibytes -> builder.window((long) mebibytes << 20));
    linger.ifPresent(builder::linger);
    return builder.connect();
  }

  private void publishAll(Publisher publisher) throws IOException {
    int limit =
        guarantee() == Guarantee.PLAIN
            ? PLAIN_READ_LIMIT_BYTES
            : Publisher.MAX_STREAM_MESSAGE_BYTES;
    if (message != null || whole) {
      byte[] bytes = message != null ? message.getBytes(UTF_8) : System.in.readNBytes(limit + 1);
      for (long left = Objects.requireNonNullElse(count, 1L); left > 0; left--) {
        awaitRateLimit();
        publisher.publish(topic, bytes);
      }
    } else {
      LineReader reader = new LineReader(System.in, limit);
      for (ByteBuffer line; (line = reader.readLine()) != null; ) {
        awaitRateLimit();
        publisher.publish(topic, line);
      }
    }
  }

  private void awaitRateLimit() {
    // Catches up after oversleeping, but by at most a millisecond, so slow input causes no burst.
    dueNanos = Math.max(dueNanos + (long) (1e9 / rate), System.nanoTime() - 1_000_000);
    for (long wait; (wait = dueNanos - System.nanoTime()) > 0; ) {
      LockSupport.parkNanos(wait);
    }
  }
}
