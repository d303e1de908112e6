package io.kerncast.agent.mesh;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.LongPredicate;

/**
 * Delays work, such as a SUBACK, until the peers have acknowledged the update that it depends on.
 */
final class PeerAckBarrier {
  /**
   * A peer that has just died must not hold a client up for long. Keep this below the Java client's
   * interval for repeating a SUBSCRIBE, {@code Leases.RETRY_NANOS}.
   */
  private static final long TIMEOUT_NANOS = Duration.ofMillis(500).toNanos();

  private record Round(long number, long startNanos, List<String> filters, List<Runnable> held) {}

  private final Deque<Round> open = new ArrayDeque<>();
  private final Map<String, Round> byFilter = new HashMap<>();

  private long number;

  /** Starts a round and returns its number. */
  long start(Collection<String> filters, long nowNanos) {
    // Taken from the clock, so that a late acknowledgement to an earlier agent matches no round.
    number = Math.max(nowNanos, number + 1);
    Round round = new Round(number, nowNanos, List.copyOf(filters), new ArrayList<>());
    open.add(round);
    filters.forEach(filter -> byFilter.put(filter, round));
    return number;
  }

  /** The number of the newest round that is not over; 0 if all are. */
  long latest() {
    return open.isEmpty() ? 0 : number;
  }

  void after(String filter, Runnable work) {
    Round round = byFilter.get(filter);
    if (round == null) {
      work.run();
    } else {
      round.held().add(work);
    }
  }

  void finish(LongPredicate isConfirmed, long nowNanos) {
    while (!open.isEmpty()
        && (nowNanos - open.getFirst().startNanos() > TIMEOUT_NANOS
            || isConfirmed.test(open.getFirst().number()))) {
      Round round = open.removeFirst();
      round
          .filters()
          .forEach(
              filter ->
                  byFilter.computeIfPresent(
                      filter, (_, r) -> r.number() == round.number() ? null : r));
      round.held().forEach(Runnable::run);
    }
  }
}
