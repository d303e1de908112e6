package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/** Feeds a publisher about a hundred numbered messages a second, until it is stopped. */
final class NumberedFeed implements AutoCloseable {
  private final ScheduledExecutorService timer = Executors.newSingleThreadScheduledExecutor();
  private final AtomicInteger sent = new AtomicInteger();
  private final String batch;
  private final Future<?> feeding;

  NumberedFeed(BackgroundCommand publisher, String batch) {
    this.batch = batch;
    feeding =
        timer.scheduleWithFixedDelay(
            () -> {
              try {
                publisher.type(List.of(batch + " " + sent.getAndIncrement()));
              } catch (IOException e) {
                throw new UncheckedIOException(e);
              }
            },
            0,
            10,
            TimeUnit.MILLISECONDS);
  }

  static List<String> messages(String batch, int count) {
    return IntStream.range(0, count).mapToObj(number -> batch + " " + number).toList();
  }

  /** Names what is lost or doubled, since the whole lists would fill pages. */
  static void awaitExactly(
      String receiver, Supplier<List<String>> log, String batch, List<String> messages) {
    Installation.eventually()
        .atMost(Duration.ofSeconds(30))
        .untilAsserted(
            () -> {
              Map<String, Integer> surplus = new TreeMap<>();
              messages.forEach(message -> surplus.put(message, -1));
              log.get().stream()
                  .filter(line -> line.startsWith(batch + " "))
                  .forEach(line -> surplus.merge(line, 1, Integer::sum));
              surplus.values().removeIf(copies -> copies == 0);
              assertThat(surplus.entrySet().stream().limit(20))
                  .as(
                      "%d of %d messages lost (-1) or doubled at %s",
                      surplus.size(), messages.size(), receiver)
                  .isEmpty();
            });
  }

  /** Returns all that was sent. */
  List<String> stop() {
    assertThat(feeding.isDone()).as("the publisher ended early").isFalse();
    close();
    return messages(batch, sent.get());
  }

  @Override
  public void close() {
    timer.close();
  }
}
