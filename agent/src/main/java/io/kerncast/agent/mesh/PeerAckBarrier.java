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

/** Delays work, such as a SUBACK, until the peers have acknowledged the update that it depends on. */
final class PeerAckBarrier {
  /** A peer that has just died must not hold a client up for long. */
  private static final long TIMEOUT_NANOS = Duration.ofMillis(500).toNanos();

  private record Round(long number, long startNanos, List<String> topics, List<Runnable> held) {}

  private final Deque<Round> open = new ArrayDeque<>();
  private final Map<String, Round> byTopic = new HashMap<>();

  private long number;

  /** Starts a round and returns its number. */
  long start(Collection<String> topics, long nowNanos) {
    // Taken from the clock, so that a late acknowledgement to an earlier agent matches no round.
    number = Math.max(nowNanos, number + 1);
    Round round = new Round(number, nowNanos, List.copyOf(topics), new ArrayList<>());
    open.add(round);
    topics.forEach(topic -> byTopic.put(topic, round));
    return number;
  }

  /** The number of the newest round that is not over; 0 if all are. */
  long latest() {
    return open.isEmpty() ? 0 : number;
  }

  void after(String topic, Runnable work) {
    Round round = byTopic.get(topic);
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
          .topics()
          .forEach(
              topic ->
                  byTopic.computeIfPresent(
                      topic, (_, r) -> r.number() == round.number() ? null : r));
      round.held().forEach(Runnable::run);
    }
  }
}
