package io.kerncast.operator.index;

import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.operator.agents.IndexedReport;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;

/**
 * Indexes one broker's Topics and Subscribers, and tracks which are confirmed: processed by every
 * node at their current generation.
 */
final class DeclarationIndex {
  private final Map<ResourceKey, IndexEntry> byKey = new HashMap<>();
  private final Map<String, IndexEntry> byUid = new HashMap<>();
  private final NavigableMap<String, Set<IndexEntry>> topicsByName = new TreeMap<>();
  private final Map<String, Set<IndexEntry>> subscribersByTopic = new HashMap<>();
  private final Set<IndexEntry> autoCreated = new HashSet<>();
  private final ProgrammedDigest expected = new ProgrammedDigest();

  // An entry is confirmed once its digest bucket matches on all nodes. It stays confirmed when
  // another entry in the bucket changes, so Ready does not flap.
  private final List<Set<IndexEntry>> unconfirmedByBucket =
      Stream.<Set<IndexEntry>>generate(HashSet::new).limit(ProgrammedDigest.BUCKETS).toList();

  void add(IndexEntry entry, boolean confirmed) {
    byKey.put(entry.key(), entry);
    byUid.put(entry.uid(), entry);
    byName(entry).computeIfAbsent(entry.topic(), _ -> new HashSet<>()).add(entry);
    if (entry.autoCreated()) {
      autoCreated.add(entry);
    } else {
      expected.add(entry.uid(), entry.generation());
    }
    if (!confirmed) {
      unconfirm(entry);
    }
  }

  void remove(IndexEntry entry) {
    byKey.remove(entry.key());
    byUid.remove(entry.uid());
    byName(entry)
        .computeIfPresent(
            entry.topic(),
            (_, entries) -> {
              entries.remove(entry);
              return entries.isEmpty() ? null : entries;
            });
    if (!autoCreated.remove(entry)) {
      expected.remove(entry.uid(), entry.generation());
    }
    bucketOf(entry).remove(entry);
  }

  Optional<IndexEntry> find(ResourceKey key) {
    return Optional.ofNullable(byKey.get(key));
  }

  Optional<IndexEntry> findByUid(String uid) {
    return Optional.ofNullable(byUid.get(uid));
  }

  Collection<IndexEntry> all() {
    return byKey.values();
  }

  Set<IndexEntry> autoCreated() {
    return autoCreated;
  }

  Set<IndexEntry> topicsNamed(String name) {
    return topicsByName.getOrDefault(name, Set.of());
  }

  /** The Topics whose names are in this inclusive range, which may be empty. */
  Stream<IndexEntry> topicsBetween(String first, String last) {
    return first.compareTo(last) > 0
        ? Stream.empty()
        : topicsByName.subMap(first, true, last, true).values().stream().flatMap(Set::stream);
  }

  Set<IndexEntry> subscribersOf(String topic) {
    return subscribersByTopic.getOrDefault(topic, Set.of());
  }

  boolean isConfirmed(IndexEntry entry) {
    return !bucketOf(entry).contains(entry);
  }

  Stream<IndexEntry> unconfirmed() {
    return unconfirmedByBucket.stream().flatMap(Set::stream);
  }

  void unconfirm(IndexEntry entry) {
    if (!entry.autoCreated()) {
      bucketOf(entry).add(entry);
    }
  }

  /** Confirms the entries that all these nodes have now processed, and returns them. */
  List<IndexEntry> confirm(List<IndexedReport> nodes) {
    List<IndexEntry> confirmed = new ArrayList<>();
    for (int i = 0; i < ProgrammedDigest.BUCKETS; i++) {
      int bucket = i;
      Set<IndexEntry> waiting = unconfirmedByBucket.get(bucket);
      if (!waiting.isEmpty()
          && nodes.stream().allMatch(node -> node.programmed().agreesIn(bucket, expected))) {
        confirmed.addAll(waiting);
        waiting.clear();
      }
    }
    return confirmed;
  }

  private Set<IndexEntry> bucketOf(IndexEntry entry) {
    return unconfirmedByBucket.get(ProgrammedDigest.bucketOf(entry.uid()));
  }

  private Map<String, Set<IndexEntry>> byName(IndexEntry entry) {
    return entry.isTopic() ? topicsByName : subscribersByTopic;
  }
}
