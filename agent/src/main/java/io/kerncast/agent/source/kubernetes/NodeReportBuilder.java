package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.broker.BrokerStatus;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.crds.FairShare;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.SubscriberReport;
import io.kerncast.crds.TopicReport;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Fills in what the BrokerNode's report says about resources and topics.
 *
 * @param refusals those that arose while targets were resolved
 * @param dynamicSubscribers those with targets from a Service or pods, which the operator does not
 *     watch
 * @param namespacesByTopic asked only if the topics do not all fit
 */
record NodeReportBuilder(
    List<RefusedResource> refusals,
    List<DeclaredSubscriber> dynamicSubscribers,
    Supplier<Map<String, String>> namespacesByTopic) {
  private static final Comparator<TopicState> BY_NAME = Comparator.comparing(TopicState::name);

  /** The status must be taken after the desired state, so that all of that is in effect. */
  NodeReport.Builder report(PubSubBroker broker, String podUid, BrokerStatus status) {
    Hook addressPath = mostCommonAddressPath(status);
    return NodeReport.builder(broker, podUid)
        .message(String.join("; ", status.warnings()))
        .path(status.path())
        .interfaces(status.interfaces())
        .refused(refusalsByNamespace(status))
        .addressPath(addressPath)
        .topics(topics(status, addressPath))
        .filters(status.filters())
        .subscribers(subscribersByNamespace());
  }

  /** Oldest first, so that new refusals do not change which of a namespace's are listed. */
  private Map<String, List<Refusal>> refusalsByNamespace(BrokerStatus status) {
    return Stream.concat(refusals.stream(), status.refusals().stream())
        // The operator detects name conflicts itself.
        .filter(refused -> refused.reason() != RefusalReason.NAME_CONFLICT)
        .sorted(Comparator.comparing(RefusedResource::declared, DeclaredResource.OLDEST_FIRST))
        .collect(
            Collectors.groupingBy(
                refused -> refused.declared().namespace(),
                Collectors.mapping(RefusedResource::toReport, Collectors.toList())));
  }

  private Map<String, List<SubscriberReport>> subscribersByNamespace() {
    return dynamicSubscribers.stream()
        .sorted(DeclaredResource.OLDEST_FIRST)
        .collect(
            Collectors.groupingBy(
                DeclaredSubscriber::namespace,
                Collectors.mapping(NodeReportBuilder::endpointsOf, Collectors.toList())));
  }

  private static SubscriberReport endpointsOf(DeclaredSubscriber subscriber) {
    int local =
        (int) subscriber.targets().stream().filter(DeclaredSubscriber.Target::onThisNode).count();
    return new SubscriberReport(subscriber.id(), local, subscriber.targets().size() - local);
  }

  private List<TopicReport> topics(BrokerStatus status, Hook addressPath) {
    Set<String> dynamicTopics =
        dynamicSubscribers.stream().map(DeclaredSubscriber::topic).collect(Collectors.toSet());
    Hook path = status.path();
    Predicate<TopicState> needsEntry =
        topic ->
            topic.hasLocalSubscribers()
                || topic.bypassesHooks()
                || topic.registered()
                || topic.derived()
                || dynamicTopics.contains(topic.name())
                || (topic.addresses() > 0 && topic.pathOn(path) != addressPath);
    List<TopicState> sorted = status.topics().stream().sorted(BY_NAME).toList();
    List<TopicState> declared = sorted.stream().filter(TopicState::declared).toList();
    List<TopicReport> ofDeclared =
        declared.stream().filter(needsEntry).map(topic -> reportOn(topic, path)).toList();
    if (ofDeclared.size() > NodeReport.MAX_TOPICS) {
      ofDeclared = inFairOrder(inRanges(declared, needsEntry, path));
    }
    // Declared topics first, so that a flood of names over UDP cannot push them off the list.
    return Stream.concat(
            ofDeclared.stream(),
            sorted.stream()
                .filter(
                    topic ->
                        !topic.declared()
                            && needsEntry.test(topic)
                            && mayBeShown(topic, dynamicTopics))
                .map(topic -> reportOn(topic, path)))
        .toList();
  }

  private static List<TopicReport> inRanges(
      List<TopicState> declared, Predicate<TopicState> needsEntry, Hook nodePath) {
    var ranges = new TopicRangeBuilder();
    for (TopicState topic : declared) {
      if (needsEntry.test(topic)) {
        ranges.add(reportOn(topic, nodePath));
      } else {
        ranges.endRange();
      }
    }
    return ranges.finish();
  }

  /** The list may still be cut, so the namespaces take turns in it. */
  private List<TopicReport> inFairOrder(List<TopicReport> entries) {
    Map<String, String> namespaces = namespacesByTopic.get();
    Map<String, List<TopicReport>> byNamespace =
        entries.stream()
            .collect(Collectors.groupingBy(entry -> namespaces.getOrDefault(entry.name(), "")));
    return FairShare.of(byNamespace, entries.size()).listed();
  }

  /**
   * A name that has no Topic is reported only if a client uses it on some node. Matching a filter
   * is not enough.
   */
  private static boolean mayBeShown(TopicState topic, Set<String> dynamicTopics) {
    return topic.usedOverUdp() || topic.peers() > 0 || dynamicTopics.contains(topic.name());
  }

  private static TopicReport reportOn(TopicState topic, Hook nodePath) {
    return new TopicReport(
        topic.name(),
        topic.clients() + topic.pods(),
        topic.addresses(),
        topic.usedOverUdp(),
        topic.pathOn(nodePath),
        topic.bypassesHooks(),
        null);
  }

  private static Hook mostCommonAddressPath(BrokerStatus status) {
    Map<Hook, Long> topicsByPath =
        status.topics().stream()
            .filter(topic -> topic.addresses() > 0)
            .collect(
                Collectors.groupingBy(
                    topic -> topic.pathOn(status.path()), TreeMap::new, Collectors.counting()));
    return topicsByPath.entrySet().stream()
        .max(Map.Entry.comparingByValue())
        .map(Map.Entry::getKey)
        .orElse(status.path());
  }
}
