package io.kerncast.agent.metrics;

import static java.util.Comparator.comparing;

import io.kerncast.bpf.datapath.TrafficCounts;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/**
 * Decides which topics get metric series of their own.
 *
 * <p>A monitoring system pays for every series that it has ever seen, so churn is bounded as well
 * as the number. A topic keeps its slot until it has been idle or gone for {@link #HOLD}. The one
 * exception is that a topic with a Topic resource may evict a topic without one.
 */
final class TopicSeriesLimiter {
  static final Duration HOLD = Duration.ofMinutes(10);

  private record Slot(boolean declared, long heldUntilNanos) {}

  private final int size;
  private final Map<String, Slot> slots = new HashMap<>();
  private Map<String, TrafficCounts> atLastScrape = Map.of();

  TopicSeriesLimiter(int size) {
    this.size = size;
  }

  /**
   * Whether the topic may have a slot. Names without a Topic or a subscriber may not, because a
   * publisher can invent any number of them.
   */
  static boolean isEligible(TopicSample topic) {
    return topic.declared() || topic.wanted();
  }

  /** Assigns the slots, and returns the topics that have one. */
  List<TopicSample> assign(List<TopicSample> topics, long nowNanos) {
    for (TopicSample topic : topics) {
      slots.computeIfPresent(
          topic.name(),
          (_, held) ->
              growth(topic) > 0
                  ? renewed(topic, nowNanos)
                  : new Slot(topic.declared(), held.heldUntilNanos()));
    }
    Deque<String> expired = holders(slot -> slot.heldUntilNanos() - nowNanos <= 0);
    Deque<String> undeclared =
        holders(slot -> !slot.declared() && slot.heldUntilNanos() - nowNanos > 0);
    for (TopicSample topic : candidates(topics)) {
      boolean busy = growth(topic) > 0;
      Deque<String> evictable = expired.isEmpty() && topic.declared() ? undeclared : expired;
      if (slots.size() == size && busy && !evictable.isEmpty()) {
        slots.remove(evictable.remove());
      }
      if (slots.size() < size) {
        slots.put(topic.name(), busy ? renewed(topic, nowNanos) : new Slot(true, nowNanos));
      }
    }
    Map<String, TrafficCounts> seen = new HashMap<>();
    topics.stream()
        .filter(topic -> !topic.traffic().equals(TrafficCounts.NONE))
        .forEach(topic -> seen.put(topic.name(), topic.traffic()));
    atLastScrape = seen;
    return topics.stream().filter(topic -> slots.containsKey(topic.name())).toList();
  }

  private static Slot renewed(TopicSample topic, long nowNanos) {
    return new Slot(topic.declared(), nowNanos + HOLD.toNanos());
  }

  private Deque<String> holders(Predicate<Slot> which) {
    return new ArrayDeque<>(
        slots.entrySet().stream()
            .filter(entry -> which.test(entry.getValue()))
            .map(Map.Entry::getKey)
            .sorted()
            .toList());
  }

  /**
   * The topics that want a slot: busy before idle, then declared before undeclared. An idle Topic
   * takes only a free slot.
   */
  private List<TopicSample> candidates(List<TopicSample> topics) {
    return topics.stream()
        .filter(topic -> !slots.containsKey(topic.name()) && isEligible(topic))
        .filter(topic -> topic.declared() || growth(topic) > 0)
        .sorted(
            comparing((TopicSample topic) -> growth(topic) == 0)
                .thenComparing(topic -> !topic.declared())
                .thenComparingLong(topic -> -growth(topic)))
        .toList();
  }

  private long growth(TopicSample topic) {
    TrafficCounts before = atLastScrape.getOrDefault(topic.name(), TrafficCounts.NONE);
    return Math.abs(topic.traffic().publishes() - before.publishes())
        + Math.abs(topic.traffic().drops() - before.drops());
  }
}
