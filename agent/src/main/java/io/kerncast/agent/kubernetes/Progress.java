package io.kerncast.agent.kubernetes;

import io.kerncast.agent.broker.BrokerStatus;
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
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * What the broker has been told, at one moment.
 *
 * @param peers the digest of the peers, or empty while the mesh is forming
 * @param outside topics whose count of addresses the operator cannot know
 */
record Progress(String peers, String programmed, List<Refusal> refusals, Set<String> outside) {
  /** Joins it with a status taken afterwards, which therefore has all of it in effect. */
  NodeReport report(PubSubBroker broker, String podUid, BrokerStatus status) {
    Hook path = status.path();
    Hook addressPath = commonestAddressPath(status);
    // Declared topics first, so that a flood of names over UDP cannot push them off the list.
    List<TopicReport> topics =
        status.topics().stream()
            .filter(
                topic ->
                    topic.hasLocalSubscribers()
                        || topic.registered()
                        || outside.contains(topic.name())
                        || (topic.addresses() > 0 && topic.pathOn(path) != addressPath))
            .sorted(Comparator.comparing(topic -> !topic.declared()))
            .map(
                topic ->
                    new TopicReport(
                        topic.name(),
                        topic.clients() + topic.pods(),
                        topic.addresses(),
                        topic.clients() > 0 || topic.registered(),
                        topic.pathOn(path)))
            .toList();
    return NodeReport.of(
        broker,
        podUid,
        String.join("; ", status.warnings()),
        path,
        status.interfaces(),
        peers,
        programmed,
        Stream.concat(refusals.stream(), status.refusals().stream()).toList(),
        addressPath,
        topics);
  }

  private static Hook commonestAddressPath(BrokerStatus status) {
    Map<Hook, Long> counts =
        status.topics().stream()
            .filter(topic -> topic.addresses() > 0)
            .collect(
                Collectors.groupingBy(
                    topic -> topic.pathOn(status.path()), TreeMap::new, Collectors.counting()));
    return counts.entrySet().stream()
        .max(Map.Entry.comparingByValue())
        .map(Map.Entry::getKey)
        .orElse(status.path());
  }
}
