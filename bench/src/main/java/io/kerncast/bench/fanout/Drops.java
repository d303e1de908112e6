package io.kerncast.bench.fanout;

import io.kerncast.bench.peers.PathAgent;
import io.kerncast.lab.Counters;
import java.time.Duration;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;

/**
 * What an agent's drop counters gained during a trial. A device's own drop count is left out, since
 * it includes copies that the device refused and that were then sent again.
 */
record Drops(Map<String, Long> byReason) {
  /** These reasons count whole publishes. The others count copies. */
  private static final Set<String> OF_PUBLISHES =
      Set.of(
          "queue_full",
          "queue_timeout",
          "queue_restart",
          "socket_receive",
          "no_subscribers",
          "rate_limited",
          "stale_receipt");

  private static final Duration INTERVAL = Duration.ofMillis(50);

  /**
   * Longer than the second for which an agent may keep a driver's counters without reading them.
   */
  private static final Duration TIMEOUT = Duration.ofMillis(1500);

  static Drops of(Counters counted) {
    return new Drops(counted.byLabel("kerncast_drops_total"));
  }

  /**
   * Reads the counters until they stand still. While they explain fewer copies than were lost, they
   * must stand still for the whole timeout.
   */
  static Drops awaitSettled(PathAgent agent, Counters before, int subscribers, long lost) {
    Drops drops = of(agent.counters().since(before));
    for (long changedAt = System.nanoTime(); ; ) {
      LockSupport.parkNanos(INTERVAL.toNanos());
      Drops latest = of(agent.counters().since(before));
      if (!latest.equals(drops)) {
        drops = latest;
        changedAt = System.nanoTime();
      } else if (drops.copies(subscribers) >= lost
          || System.nanoTime() - changedAt > TIMEOUT.toNanos()) {
        return drops;
      }
    }
  }

  /** The deliveries that these drops cost a topic with so many subscribers. */
  long copies(int subscribers) {
    return byReason.entrySet().stream()
        .mapToLong(
            drop -> drop.getValue() * (OF_PUBLISHES.contains(drop.getKey()) ? subscribers : 1))
        .sum();
  }
}
