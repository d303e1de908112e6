package io.kerncast.operator.agents;

import static java.util.Objects.requireNonNull;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.SubscriberReport;
import io.kerncast.crds.TopicReport;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;

/** A node's report, indexed for lookups by object and by topic. */
public record IndexedReport(
    String nodeName,
    NodeReport report,
    ProgrammedDigest programmed,
    Optional<ProgrammedDigest> programmedByNamespace,
    Map<String, Refusal> refusedByUid,
    Map<String, SubscriberReport> subscribersByUid,
    Map<String, TopicReport> topicsByName,
    NavigableMap<String, TopicReport> rangesByFirstName) {

  public static IndexedReport of(BrokerNode brokerNode) {
    NodeReport report = brokerNode.getStatus();
    return new IndexedReport(
        brokerNode.getSpec().node(),
        report,
        ProgrammedDigest.decode(report.programmed()),
        Optional.ofNullable(report.programmedByNamespace()).map(ProgrammedDigest::decode),
        index(report.refused(), Refusal::uid),
        index(report.subscribers(), SubscriberReport::uid),
        index(
            report.topics().stream().filter(topic -> topic.through() == null).toList(),
            TopicReport::name),
        new TreeMap<>(
            index(
                report.topics().stream().filter(topic -> topic.through() != null).toList(),
                TopicReport::name)));
  }

  /**
   * Finds a topic's own entry, or the range that covers it. Ranges cover only declared Topics, not
   * auto-created ones.
   */
  public Optional<TopicReport> reportOn(String topic, boolean isDeclared) {
    return Optional.ofNullable(topicsByName.get(topic))
        .or(
            () ->
                Optional.ofNullable(rangesByFirstName.floorEntry(topic))
                    .map(Map.Entry::getValue)
                    .filter(
                        range ->
                            isDeclared && topic.compareTo(requireNonNull(range.through())) <= 0));
  }

  /** The paths of the topics that the report does not mention, without addresses and with them. */
  public List<Hook> defaultPaths() {
    return List.of(report.path(), report.addressPath());
  }

  public Omissions omittedRefusals() {
    return Omissions.of(report.refusedOmitted(), report.refusedOmittedIn());
  }

  /** An agent from before the digest by namespace lists no Subscribers at all. */
  public Omissions omittedSubscribers() {
    return programmedByNamespace.isEmpty()
        ? Omissions.ANYWHERE
        : Omissions.of(report.subscribersOmitted(), report.subscribersOmittedIn());
  }

  /** Whether the two differ only in what they say of single Topics, Subscribers and filters. */
  public boolean hasSameHealth(IndexedReport other) {
    return health().equals(other.health());
  }

  // Everything of a report that Membership, LostNodes and AgentsStatus read.
  private List<Object> health() {
    return List.of(
        report.brokerUid(),
        report.brokerGeneration(),
        report.podUid(),
        report.ready(),
        report.message(),
        report.path(),
        report.addressPath(),
        report.interfaces(),
        report.peers(),
        report.silentPeers(),
        omittedRefusals(),
        omittedSubscribers(),
        report.topicsOmitted() > 0);
  }

  String message() {
    return "Node " + nodeName + ": " + report.message();
  }

  private static <T> Map<String, T> index(List<T> items, Function<T, String> key) {
    return items.stream().collect(Collectors.toMap(key, item -> item, (first, _) -> first));
  }
}
