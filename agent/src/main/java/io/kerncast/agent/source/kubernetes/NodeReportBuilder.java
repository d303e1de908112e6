package io.kerncast.agent.source.kubernetes;
import io.kerncast.agent.subscriptions.RefusalReason;

import io.kerncast.agent.broker.BrokerStatus;
import io.kerncast.agent.routing.TopicState;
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
 * What the broker has been told, at one moment.
 *
 * @param peers the digest of the peers, or empty while the mesh is forming
 * @param found topics with endpoints from a Service or pods, which the operator does not watch
 */
record NodeReportBuilder(String peers, String programmed, List<Refusal> refusals, Set<String> found) {
  /** The operator finds these itself, and they would crowd out the refusals that it cannot. */
  private static final String NAME_CONFLICT = RefusalReason.NAME_CONFLICT.text();

  private static final Comparator<TopicState> BY_NAME = Comparator.comparing(TopicState::name);

  /** Joins it with a status taken afterwards, which therefore has all of it in effect. */
  NodeReport report(PubSubBroker broker, String podUid, BrokerStatus status) {
    Hook path = status.path();
    Hook addressPath = commonestAddressPath(status);
    Predicate<TopicState> isNews =
        topic ->
            topic.hasLocalSubscribers()
                || topic.registered()
                || topic.derived()
                || found.contains(topic.name())
                || (topic.addresses() > 0 && topic.pathOn(path) != addressPath);
    // Declared topics first, so that a flood of names over UDP cannot push them off the list.
    var topics = new TopicRuns();
    for (TopicState topic :
        status.topics().stream().filter(TopicState::declared).sorted(BY_NAME).toList()) {
      if (isNews.test(topic)) {
        topics.add(reportOn(topic, path));
      } else {
        topics.endRun();
      }
    }
    Stream<TopicReport> others =
        status.topics().stream()
            .filter(topic -> !topic.declared() && isNews.test(topic) && mayBeShown(topic))
            .sorted(BY_NAME)
            .map(topic -> reportOn(topic, path));
    return NodeReport.of(
        broker,
        podUid,
        String.join("; ", status.warnings()),
        path,
        status.interfaces(),
        peers,
        programmed,
        Stream.concat(refusals.stream(), status.refusals().stream())
            .filter(refusal -> !refusal.reason().equals(NAME_CONFLICT))
            .toList(),
        addressPath,
        Stream.concat(topics.finish().stream(), others).toList());
  }

  /**
   * A name without a Topic is shown only if a client uses it on some node. That a filter reaches it
   * is no reason to think so.
   */
  private boolean mayBeShown(TopicState topic) {
    return topic.usedOverUdp() || topic.peers() > 0 || found.contains(topic.name());
  }

  private static TopicReport reportOn(TopicState topic, Hook nodePath) {
    return TopicReport.of(
        topic.name(),
        topic.clients() + topic.pods(),
        topic.addresses(),
        topic.usedOverUdp(),
        topic.pathOn(nodePath));
  }

  private static Hook commonestAddressPath(BrokerStatus status) {
    Map<Hook, Long> counters =
        status.topics().stream()
            .filter(topic -> topic.addresses() > 0)
            .collect(
                Collectors.groupingBy(
                    topic -> topic.pathOn(status.path()), TreeMap::new, Collectors.counting()));
    return counters.entrySet().stream()
        .max(Map.Entry.comparingByValue())
        .map(Map.Entry::getKey)
        .orElse(status.path());
  }
}
