package io.kerncast.bench.fanout;

import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.lab.Counters;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;

/**
 * How much an agent's drop counters grew during a trial. Devices' own drop counts are left out,
 * because they include copies that were refused and then sent again.
 */
record DropCounts(Map<String, Long> byReason) {
  /** These reasons count whole publishes. The others count copies. */
  private static final Set<String> PER_PUBLISH_REASONS =
      Set.of(
          "queue_full",
          "queue_timeout",
          "queue_restart",
          "socket_receive",
          "no_subscribers",
          "rate_limited",
          "stale_receipt");

  private static final Duration INTERVAL = Duration.ofMillis(50);

  /** Longer than the one second for which an agent may cache a driver's counters. */
  private static final Duration TIMEOUT = Duration.ofMillis(1500);

  static DropCounts of(Counters counted) {
    return new DropCounts(counted.byLabel("kerncast_drops_total"));
  }

  /**
   * Polls the counters until they stop changing. If they explain fewer copies than were lost, they
   * must stay unchanged for the whole timeout.
   */
  static DropCounts awaitStable(MeasuredAgent agent, Counters before, int subscribers, long lost) {
    DropCounts drops = of(agent.counters().since(before));
    for (long changedAt = System.nanoTime(); ; ) {
      LockSupport.parkNanos(INTERVAL.toNanos());
      DropCounts latest = of(agent.counters().since(before));
      if (!latest.equals(drops)) {
        drops = latest;
        changedAt = System.nanoTime();
      } else if (drops.copies(subscribers) >= lost
          || System.nanoTime() - changedAt > TIMEOUT.toNanos()) {
        return drops;
      }
    }
  }

  /** Converts the drops into lost deliveries, for a topic with this many subscribers. */
  long copies(int subscribers) {
    return byReason.entrySet().stream()
        .mapToLong(
            drop ->
                drop.getValue() * (PER_PUBLISH_REASONS.contains(drop.getKey()) ? subscribers : 1))
        .sum();
  }
}
