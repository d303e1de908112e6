package io.kerncast.operator.udp;

import io.kerncast.operator.ledger.UdpFacts;
import java.time.Duration;
import java.time.Instant;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Collectors;

/** Decides which of one broker's Topics to make and delete, and when. No I/O. */
final class UdpTopicPlanner {
  /** Any client can think up names, so both their number and their rate are bounded. */
  static final int MAX_TOPICS = 1000;

  static final int BATCH = 10;
  static final Duration BETWEEN_BATCHES = Duration.ofSeconds(2);

  /**
   * The writes that are due.
   *
   * @param create topics' names
   * @param delete Topics' names
   * @param again when to plan next, even if nothing changes
   */
  record Plan(List<String> create, List<String> delete, Optional<Duration> again) {}

  private final Duration retention;
  // In memory: a new operator starts the wait again, which costs less than a write to each Topic.
  private final Map<String, Instant> unusedSince = new HashMap<>();
  private Instant nextBatch = Instant.MIN;

  UdpTopicPlanner(Duration retention) {
    this.retention = retention;
  }

  Plan plan(UdpFacts facts, Instant now) {
    Set<String> unused =
        facts.shown().entrySet().stream()
            .filter(topic -> !facts.inUse().contains(topic.getValue()))
            .map(Map.Entry::getKey)
            .collect(Collectors.toSet());
    unusedSince.keySet().retainAll(unused);
    unused.forEach(topic -> unusedSince.putIfAbsent(topic, now));

    Set<String> missing = new TreeSet<>(facts.inUse());
    facts.shown().values().forEach(missing::remove);
    int room = Math.max(0, MAX_TOPICS - facts.shown().size());
    // What is unused also makes way early for what is in use.
    boolean crowded = missing.size() > room;
    List<String> delete =
        unusedSince.entrySet().stream()
            .filter(
                topic ->
                    crowded
                        || facts.superseded().contains(topic.getKey())
                        || !topic.getValue().plus(retention).isAfter(now))
            .sorted(Map.Entry.comparingByValue())
            .map(Map.Entry::getKey)
            .limit(BATCH)
            .toList();
    List<String> create = missing.stream().limit(Math.min(room, BATCH - delete.size())).toList();

    if (create.isEmpty() && delete.isEmpty()) {
      return new Plan(
          create,
          delete,
          unusedSince.values().stream()
              .min(Comparator.naturalOrder())
              .map(first -> Duration.between(now, first.plus(retention))));
    }
    if (now.isBefore(nextBatch)) {
      return new Plan(List.of(), List.of(), Optional.of(Duration.between(now, nextBatch)));
    }
    nextBatch = now.plus(BETWEEN_BATCHES);
    return new Plan(create, delete, Optional.of(BETWEEN_BATCHES));
  }
}
