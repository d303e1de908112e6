package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.concurrent.locks.LockSupport;

/** Polls for what another process will bring about. */
final class Wait {
  private static final Duration LIMIT = Duration.ofMinutes(3);
  private static final Duration LONGEST_PAUSE = Duration.ofSeconds(1);

  interface Condition {
    boolean holds() throws IOException;
  }

  private Wait() {}

  static void until(String expectation, Condition condition) throws IOException {
    Instant deadline = Instant.now().plus(LIMIT);
    long pauseNanos = Duration.ofMillis(20).toNanos();
    while (!condition.holds()) {
      if (Instant.now().isAfter(deadline)) {
        throw new ClusterException("waited %d s for %s".formatted(LIMIT.toSeconds(), expectation));
      }
      LockSupport.parkNanos(pauseNanos);
      pauseNanos = Math.min(2 * pauseNanos, LONGEST_PAUSE.toNanos());
    }
  }
}
