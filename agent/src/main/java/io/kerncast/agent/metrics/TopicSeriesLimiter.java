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
 * Decides which topics get series of their own.
 *
 * <p>A monitoring system pays for every series that it has ever seen, so the turnover is bounded as
 * well as the number: a topic keeps its place until it has been idle or gone for {@link #HOLD}.
 * Only one with a Topic resource can take a place sooner, and only from one without.
 */
final class TopicSeriesLimiter {
  static final Duration HOLD = Duration.ofMinutes(10);

  private record Place(boolean declared, long heldUntilNanos) {}

  private final int size;
  private final Map<String, Place> places = new HashMap<>();
  private Map<String, TrafficCounts> atLastScrape = Map.of();

  TopicSeriesLimiter(int size) {
    this.size = size;
  }

  /** Whether it could have a place. Names that nobody wants cost a publisher nothing to invent. */
  static boolean isEligible(TopicSample topic) {
    return topic.declared() || topic.wanted();
  }

  /** Returns those of the topics that have a place now. */
  List<TopicSample> assign(List<TopicSample> topics, long nowNanos) {
    for (TopicSample topic : topics) {
      places.computeIfPresent(
          topic.name(),
          (_, held) ->
              growth(topic) > 0
                  ? taken(topic, nowNanos)
                  : new Place(topic.declared(), held.heldUntilNanos()));
    }
    Deque<String> lapsed = holders(place -> place.heldUntilNanos() - nowNanos <= 0);
    Deque<String> undeclared =
        holders(place -> !place.declared() && place.heldUntilNanos() - nowNanos > 0);
    for (TopicSample topic : waiting(topics)) {
      boolean busy = growth(topic) > 0;
      Deque<String> givingWay = lapsed.isEmpty() && topic.declared() ? undeclared : lapsed;
      if (places.size() == size && busy && !givingWay.isEmpty()) {
        places.remove(givingWay.remove());
      }
      if (places.size() < size) {
        places.put(topic.name(), busy ? taken(topic, nowNanos) : new Place(true, nowNanos));
      }
    }
    Map<String, TrafficCounts> seen = new HashMap<>();
    topics.stream()
        .filter(topic -> !topic.traffic().equals(TrafficCounts.NONE))
        .forEach(topic -> seen.put(topic.name(), topic.traffic()));
    atLastScrape = seen;
    return topics.stream().filter(topic -> places.containsKey(topic.name())).toList();
  }

  private static Place taken(TopicSample topic, long nowNanos) {
    return new Place(topic.declared(), nowNanos + HOLD.toNanos());
  }

  private Deque<String> holders(Predicate<Place> which) {
    return new ArrayDeque<>(
        places.entrySet().stream()
            .filter(entry -> which.test(entry.getValue()))
            .map(Map.Entry::getKey)
            .sorted()
            .toList());
  }

  /** The busy ones first, Topics before the others. An idle Topic takes only a free place. */
  private List<TopicSample> waiting(List<TopicSample> topics) {
    return topics.stream()
        .filter(topic -> !places.containsKey(topic.name()) && isEligible(topic))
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
