package io.kerncast.operator.index;

import static java.util.Objects.requireNonNullElse;

import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.TopicReport;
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
  private final Map<String, Set<IndexEntry>> topicsByObjectName = new HashMap<>();
  private final ProgrammedDigest expectedByUid = new ProgrammedDigest();
  private final ProgrammedDigest expectedByNamespace = new ProgrammedDigest();

  // An entry is confirmed once either of its two digest buckets matches on all nodes. It stays
  // confirmed when another entry in the bucket changes, so Ready does not flap.
  private final List<Set<IndexEntry>> unconfirmedByUid = emptyBuckets();
  private final List<Set<IndexEntry>> unconfirmedByNamespace = emptyBuckets();

  void add(IndexEntry entry, boolean confirmed) {
    byKey.put(entry.key(), entry);
    byUid.put(entry.uid(), entry);
    byName(entry).computeIfAbsent(entry.topic(), _ -> new HashSet<>()).add(entry);
    if (entry.isTopic() && !entry.topic().equals(entry.key().name())) {
      topicsByObjectName.computeIfAbsent(entry.key().name(), _ -> new HashSet<>()).add(entry);
    }
    if (entry.autoCreated()) {
      autoCreated.add(entry);
    } else {
      expectedByUid.add(entry.uid(), entry.generation());
      expectedByNamespace.addIn(entry.namespace(), entry.uid(), entry.generation());
    }
    if (!confirmed) {
      unconfirm(entry);
    }
  }

  void remove(IndexEntry entry) {
    byKey.remove(entry.key());
    byUid.remove(entry.uid());
    removeFrom(byName(entry), entry.topic(), entry);
    removeFrom(topicsByObjectName, entry.key().name(), entry);
    if (!autoCreated.remove(entry)) {
      expectedByUid.remove(entry.uid(), entry.generation());
      expectedByNamespace.removeIn(entry.namespace(), entry.uid(), entry.generation());
    }
    markConfirmed(entry);
  }

  private static void removeFrom(
      Map<String, Set<IndexEntry>> index, String name, IndexEntry entry) {
    index.computeIfPresent(
        name,
        (_, entries) -> {
          entries.remove(entry);
          return entries.isEmpty() ? null : entries;
        });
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

  /** Only those whose name on the wire is another. */
  Set<IndexEntry> topicsWithObjectName(String name) {
    return topicsByObjectName.getOrDefault(name, Set.of());
  }

  /** The Topics that have the entry's name, or a name in its range. */
  Stream<IndexEntry> topicsIn(TopicReport entry) {
    String last = requireNonNullElse(entry.through(), entry.name());
    return entry.name().compareTo(last) > 0
        ? Stream.empty()
        : topicsByName.subMap(entry.name(), true, last, true).values().stream()
            .flatMap(Set::stream);
  }

  Set<IndexEntry> subscribersOf(String topic) {
    return subscribersByTopic.getOrDefault(topic, Set.of());
  }

  boolean isConfirmed(IndexEntry entry) {
    return !uidBucketOf(entry).contains(entry);
  }

  Stream<IndexEntry> unconfirmed() {
    return unconfirmedByUid.stream().flatMap(Set::stream);
  }

  void unconfirm(IndexEntry entry) {
    if (!entry.autoCreated()) {
      uidBucketOf(entry).add(entry);
      namespaceBucketOf(entry).add(entry);
    }
  }

  /** Confirms the entries that all these nodes have now processed, and returns them. */
  List<IndexEntry> confirm(ServingNodes nodes) {
    Set<IndexEntry> confirmed = new HashSet<>();
    for (int bucket = 0; bucket < ProgrammedDigest.BUCKETS; bucket++) {
      if (!unconfirmedByUid.get(bucket).isEmpty()
          && nodes.agreeInUidBucket(bucket, expectedByUid)) {
        confirmed.addAll(unconfirmedByUid.get(bucket));
      }
      if (!unconfirmedByNamespace.get(bucket).isEmpty()
          && nodes.agreeInNamespaceBucket(bucket, expectedByNamespace)) {
        confirmed.addAll(unconfirmedByNamespace.get(bucket));
      }
    }
    confirmed.forEach(this::markConfirmed);
    return List.copyOf(confirmed);
  }

  private void markConfirmed(IndexEntry entry) {
    uidBucketOf(entry).remove(entry);
    namespaceBucketOf(entry).remove(entry);
  }

  private Set<IndexEntry> uidBucketOf(IndexEntry entry) {
    return unconfirmedByUid.get(ProgrammedDigest.bucketOf(entry.uid()));
  }

  private Set<IndexEntry> namespaceBucketOf(IndexEntry entry) {
    return unconfirmedByNamespace.get(ProgrammedDigest.bucketOf(entry.namespace()));
  }

  private static List<Set<IndexEntry>> emptyBuckets() {
    return Stream.<Set<IndexEntry>>generate(HashSet::new).limit(ProgrammedDigest.BUCKETS).toList();
  }

  private Map<String, Set<IndexEntry>> byName(IndexEntry entry) {
    return entry.isTopic() ? topicsByName : subscribersByTopic;
  }
}
