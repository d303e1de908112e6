package io.kerncast.operator.udp;

import io.kerncast.operator.index.UdpTopicUsage;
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

/** Decides when to create and delete one broker's auto-created Topics. No I/O. */
final class UdpTopicPlanner {
  /** Any client can invent names, so the number of Topics and the rate of writes are limited. */
  static final int MAX_TOPICS = 1000;

  static final int BATCH = 10;
  static final Duration BATCH_INTERVAL = Duration.ofSeconds(2);

  /**
   * The writes that are due.
   *
   * @param create the topic names that need a Topic
   * @param delete the resource names of the Topics to delete
   * @param rescheduleAfter when to plan next, even if nothing changes
   */
  record Plan(List<String> create, List<String> delete, Optional<Duration> rescheduleAfter) {}

  private final Duration retention;
  // Kept in memory to save a write to each Topic. A restart begins the retention period again.
  private final Map<String, Instant> unusedSince = new HashMap<>();
  private Instant nextBatch = Instant.MIN;

  UdpTopicPlanner(Duration retention) {
    this.retention = retention;
  }

  Plan plan(UdpTopicUsage usage, Instant now) {
    Set<String> unused =
        usage.existing().entrySet().stream()
            .filter(topic -> !usage.inUse().contains(topic.getValue()))
            .map(Map.Entry::getKey)
            .collect(Collectors.toSet());
    unusedSince.keySet().retainAll(unused);
    unused.forEach(topic -> unusedSince.putIfAbsent(topic, now));

    Set<String> missing = new TreeSet<>(usage.inUse());
    usage.existing().values().forEach(missing::remove);
    int capacity = Math.max(0, MAX_TOPICS - usage.existing().size());
    // At the limit, unused Topics are deleted early to make space for names in use.
    boolean full = missing.size() > capacity;
    List<String> delete =
        unusedSince.entrySet().stream()
            .filter(
                topic ->
                    full
                        || usage.superseded().contains(topic.getKey())
                        || !topic.getValue().plus(retention).isAfter(now))
            .sorted(Map.Entry.comparingByValue())
            .map(Map.Entry::getKey)
            .limit(BATCH)
            .toList();
    List<String> create =
        missing.stream().limit(Math.min(capacity, BATCH - delete.size())).toList();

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
    nextBatch = now.plus(BATCH_INTERVAL);
    return new Plan(create, delete, Optional.of(BATCH_INTERVAL));
  }
}
