package io.kerncast.operator.ledger;

import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.operator.fleet.ServingNode;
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

/** One broker's Topics and Subscribers, indexed, and which of them every node has processed. */
final class Declarations {
  private final Map<Ref, Entry> byRef = new HashMap<>();
  private final Map<String, Entry> byUid = new HashMap<>();
  private final NavigableMap<String, Set<Entry>> topicsByName = new TreeMap<>();
  private final Map<String, Set<Entry>> subscribersByTopic = new HashMap<>();
  private final Set<Entry> udpMade = new HashSet<>();
  private final ProgrammedDigest wanted = new ProgrammedDigest();

  // An entry leaves once its bucket has agreed on all nodes, and a neighbour's change does not put
  // it back. That is what keeps Ready from flapping.
  private final List<Set<Entry>> unconfirmedByBucket =
      Stream.<Set<Entry>>generate(HashSet::new).limit(ProgrammedDigest.BUCKETS).toList();

  void add(Entry entry, boolean confirmed) {
    byRef.put(entry.ref(), entry);
    byUid.put(entry.uid(), entry);
    byName(entry).computeIfAbsent(entry.topic(), _ -> new HashSet<>()).add(entry);
    if (entry.udpMade()) {
      udpMade.add(entry);
    } else {
      wanted.add(entry.uid(), entry.generation());
    }
    if (!confirmed) {
      unconfirm(entry);
    }
  }

  void remove(Entry entry) {
    byRef.remove(entry.ref());
    byUid.remove(entry.uid());
    byName(entry)
        .computeIfPresent(
            entry.topic(),
            (_, entries) -> {
              entries.remove(entry);
              return entries.isEmpty() ? null : entries;
            });
    if (!udpMade.remove(entry)) {
      wanted.remove(entry.uid(), entry.generation());
    }
    bucketOf(entry).remove(entry);
  }

  Optional<Entry> find(Ref ref) {
    return Optional.ofNullable(byRef.get(ref));
  }

  Optional<Entry> findByUid(String uid) {
    return Optional.ofNullable(byUid.get(uid));
  }

  Collection<Entry> all() {
    return byRef.values();
  }

  Set<Entry> udpMade() {
    return udpMade;
  }

  Set<Entry> topicsNamed(String name) {
    return topicsByName.getOrDefault(name, Set.of());
  }

  /** The Topics whose names sort from one to the other; none if those are in the wrong order. */
  Stream<Entry> topicsBetween(String first, String last) {
    return first.compareTo(last) > 0
        ? Stream.empty()
        : topicsByName.subMap(first, true, last, true).values().stream().flatMap(Set::stream);
  }

  Set<Entry> subscribersOf(String topic) {
    return subscribersByTopic.getOrDefault(topic, Set.of());
  }

  boolean isConfirmed(Entry entry) {
    return !bucketOf(entry).contains(entry);
  }

  Stream<Entry> unconfirmed() {
    return unconfirmedByBucket.stream().flatMap(Set::stream);
  }

  void unconfirm(Entry entry) {
    if (!entry.udpMade()) {
      bucketOf(entry).add(entry);
    }
  }

  /** Confirms the entries that all these nodes have now processed, and returns them. */
  List<Entry> confirm(List<ServingNode> nodes) {
    List<Entry> confirmed = new ArrayList<>();
    for (int i = 0; i < ProgrammedDigest.BUCKETS; i++) {
      int bucket = i;
      Set<Entry> waiting = unconfirmedByBucket.get(bucket);
      if (!waiting.isEmpty()
          && nodes.stream().allMatch(node -> node.programmed().agreesIn(bucket, wanted))) {
        confirmed.addAll(waiting);
        waiting.clear();
      }
    }
    return confirmed;
  }

  private Set<Entry> bucketOf(Entry entry) {
    return unconfirmedByBucket.get(ProgrammedDigest.bucketOf(entry.uid()));
  }

  private Map<String, Set<Entry>> byName(Entry entry) {
    return entry.isTopic() ? topicsByName : subscribersByTopic;
  }
}
