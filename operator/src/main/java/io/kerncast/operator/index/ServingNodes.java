package io.kerncast.operator.index;

import static java.util.Objects.requireNonNullElseGet;

import io.kerncast.crds.Hook;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.SubscriberReport;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.agents.IndexedReport;
import io.kerncast.operator.agents.Omissions;
import io.kerncast.operator.status.ConditionValue;
import java.util.HashMap;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The reports that count, with running totals. Replacing a report, and most queries, cost the same
 * however many nodes there are.
 */
final class ServingNodes {
  private record Generation(String uid, long number) {}

  private final Map<String, IndexedReport> byNode = new HashMap<>();
  private final DigestCounts uidDigests = new DigestCounts();
  private final DigestCounts namespaceDigests = new DigestCounts();
  private final Multiset<Hook> paths = new Multiset<>();
  private final Multiset<Hook> addressPaths = new Multiset<>();
  // Sorted by node, so that a message always names the same node of several.
  private final Map<Generation, NavigableMap<String, Refusal>> refusals = new HashMap<>();
  private final Map<String, TopicTotals> topics = new HashMap<>();
  private final Map<String, EndpointCount> subscribers = new HashMap<>();
  // The totals cannot answer for these nodes, so a query visits them.
  private final Map<String, IndexedReport> withRanges = new HashMap<>();
  private final Map<String, IndexedReport> withOmittedSubscribers = new HashMap<>();

  @Nullable IndexedReport get(String node) {
    return byNode.get(node);
  }

  Set<String> names() {
    return byNode.keySet();
  }

  /** Replaces the node's report, or removes it if {@code report} is null. */
  void put(String node, @Nullable IndexedReport report) {
    IndexedReport former = byNode.remove(node);
    withRanges.remove(node);
    withOmittedSubscribers.remove(node);
    if (former != null) {
      count(former, -1);
    }
    if (report != null) {
      byNode.put(node, report);
      count(report, 1);
      if (!report.rangesByFirstName().isEmpty()) {
        withRanges.put(node, report);
      }
      if (!report.omittedSubscribers().equals(Omissions.NONE)) {
        withOmittedSubscribers.put(node, report);
      }
    }
  }

  private void count(IndexedReport node, int delta) {
    uidDigests.add(node.programmed(), delta);
    node.programmedByNamespace().ifPresent(digest -> namespaceDigests.add(digest, delta));
    paths.add(node.report().path(), delta);
    addressPaths.add(node.report().addressPath(), delta);
    for (Refusal refusal : node.refusedByUid().values()) {
      var key = new Generation(refusal.uid(), refusal.generation());
      NavigableMap<String, Refusal> nodes = refusals.computeIfAbsent(key, _ -> new TreeMap<>());
      nodes.compute(node.nodeName(), (_, _) -> delta > 0 ? refusal : null);
      if (nodes.isEmpty()) {
        refusals.remove(key);
      }
    }
    for (TopicReport topic : node.topicsByName().values()) {
      TopicTotals totals = topics.computeIfAbsent(topic.name(), _ -> new TopicTotals());
      totals.add(node.report(), topic, delta);
      if (totals.isEmpty()) {
        topics.remove(topic.name());
      }
    }
    for (SubscriberReport subscriber : node.subscribersByUid().values()) {
      EndpointCount count = subscribers.computeIfAbsent(subscriber.uid(), _ -> new EndpointCount());
      count.add(subscriber.local(), subscriber.shared(), delta);
      if (count.isEmpty()) {
        subscribers.remove(subscriber.uid());
      }
    }
  }

  boolean agreeInUidBucket(int bucket, ProgrammedDigest expected) {
    return uidDigests.nodesThatAgree(bucket, expected) == byNode.size();
  }

  /** Never true while an older agent serves, since that reports no such digest. */
  boolean agreeInNamespaceBucket(int bucket, ProgrammedDigest expected) {
    return namespaceDigests.nodesThatAgree(bucket, expected) == byNode.size();
  }

  /** The first node's refusal of that very generation. */
  Optional<ConditionValue> refusalOf(IndexEntry entry) {
    return Optional.ofNullable(refusals.get(new Generation(entry.uid(), entry.generation())))
        .map(NavigableMap::firstEntry)
        .map(first -> ConditionValue.refused(first.getKey(), first.getValue()));
  }

  /** {@code addresses} is the number that Subscribers name; a node may know of more. */
  int subscribersOf(IndexEntry topic, int addresses) {
    return totalsOf(topic).subscribers(addresses);
  }

  Optional<Hook> pathOf(IndexEntry topic, boolean hasAddresses) {
    return totalsOf(topic).path(hasAddresses ? addressPaths : paths, hasAddresses);
  }

  private TopicTotals totalsOf(IndexEntry topic) {
    if (withRanges.values().stream().allMatch(node -> topic.reportBy(node).isEmpty())) {
      return requireNonNullElseGet(topics.get(topic.topic()), TopicTotals::new);
    }
    var totals = new TopicTotals();
    for (IndexedReport node : byNode.values()) {
      topic.reportBy(node).ifPresent(entry -> totals.add(node.report(), entry, 1));
    }
    return totals;
  }

  /** The listed Topics whose path also depends on the nodes that do not list them. */
  Stream<IndexEntry> topicsWithoutDecisiveEntry(DeclarationIndex declarations) {
    return Stream.concat(
        topics.entrySet().stream()
            .filter(topic -> !topic.getValue().hasDecisiveEntry())
            .flatMap(topic -> declarations.topicsNamed(topic.getKey()).stream()),
        withRanges.values().stream()
            .flatMap(node -> node.rangesByFirstName().values().stream())
            .filter(range -> !TopicTotals.isDecisive(range))
            .distinct()
            .flatMap(declarations::topicsIn));
  }

  /**
   * Of a service or pods Subscriber. Empty if some node may have endpoints that it does not list.
   */
  Optional<Integer> endpointsOf(IndexEntry subscriber) {
    boolean isUnknown =
        byNode.isEmpty()
            || withOmittedSubscribers.values().stream()
                .anyMatch(
                    node ->
                        node.omittedSubscribers().covers(subscriber.namespace())
                            && !node.subscribersByUid().containsKey(subscriber.uid()));
    EndpointCount count = subscribers.get(subscriber.uid());
    return isUnknown ? Optional.empty() : Optional.of(count == null ? 0 : count.total(0));
  }
}
