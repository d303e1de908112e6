package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.broker.BrokerStatus;
import io.kerncast.agent.routing.TopicState;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.TopicReport;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Builds the BrokerNode's report from a snapshot of the desired state and the broker's status.
 *
 * @param peers the digest of the peers, or empty while the mesh is forming
 * @param programmed the digest of the resources that the broker has been given
 * @param dynamicTopics topics with targets from a Service or pods, which the operator does not
 *     watch
 */
record NodeReportBuilder(
    String peers, String programmed, List<Refusal> refusals, Set<String> dynamicTopics) {
  /**
   * The operator detects name conflicts itself, and they could crowd other refusals out of the
   * report.
   */
  private static final String NAME_CONFLICT = RefusalReason.NAME_CONFLICT.text();

  private static final Comparator<TopicState> BY_NAME = Comparator.comparing(TopicState::name);

  /**
   * The status must be taken after the snapshot, so that everything in the snapshot is in effect.
   */
  NodeReport report(PubSubBroker broker, String podUid, BrokerStatus status) {
    Hook path = status.path();
    Hook addressPath = mostCommonAddressPath(status);
    Predicate<TopicState> needsEntry =
        topic ->
            topic.hasLocalSubscribers()
                || topic.registered()
                || topic.derived()
                || dynamicTopics.contains(topic.name())
                || (topic.addresses() > 0 && topic.pathOn(path) != addressPath);
    // Declared topics first, so that a flood of names over UDP cannot push them off the list.
    var topics = new TopicRangeBuilder();
    for (TopicState topic :
        status.topics().stream().filter(TopicState::declared).sorted(BY_NAME).toList()) {
      if (needsEntry.test(topic)) {
        topics.add(reportOn(topic, path));
      } else {
        topics.endRange();
      }
    }
    Stream<TopicReport> others =
        status.topics().stream()
            .filter(topic -> !topic.declared() && needsEntry.test(topic) && mayBeShown(topic))
            .sorted(BY_NAME)
            .map(topic -> reportOn(topic, path));
    return NodeReport.builder(broker, podUid)
        .message(String.join("; ", status.warnings()))
        .path(path)
        .interfaces(status.interfaces())
        .peers(peers)
        .programmed(programmed)
        .refused(
            Map.of(
                "",
                Stream.concat(refusals.stream(), status.refusals().stream())
                    .filter(refusal -> !refusal.reason().equals(NAME_CONFLICT))
                    .toList()))
        .addressPath(addressPath)
        .topics(Stream.concat(topics.finish().stream(), others).toList())
        .build();
  }

  /**
   * A name that has no Topic is reported only if a client uses it on some node. Matching a filter
   * is not enough.
   */
  private boolean mayBeShown(TopicState topic) {
    return topic.usedOverUdp() || topic.peers() > 0 || dynamicTopics.contains(topic.name());
  }

  private static TopicReport reportOn(TopicState topic, Hook nodePath) {
    return TopicReport.of(
        topic.name(),
        topic.clients() + topic.pods(),
        topic.addresses(),
        topic.usedOverUdp(),
        topic.pathOn(nodePath));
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
