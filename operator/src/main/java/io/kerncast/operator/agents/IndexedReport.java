package io.kerncast.operator.agents;

import static java.util.Objects.requireNonNull;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.status.ConditionValue;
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
    Map<String, Refusal> refusedByUid,
    Map<String, TopicReport> topicsByName,
    NavigableMap<String, TopicReport> rangesByFirstName) {

  public static IndexedReport of(BrokerNode brokerNode) {
    NodeReport report = brokerNode.getStatus();
    return new IndexedReport(
        brokerNode.getSpec().node(),
        report,
        ProgrammedDigest.decode(report.programmed()),
        index(report.refused(), Refusal::uid),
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

  /** The path of a topic that the report does not mention. */
  public Hook defaultPath(boolean hasAddresses) {
    return hasAddresses ? report.addressPath() : report.path();
  }

  String message() {
    return "Node " + nodeName + ": " + report.message();
  }

  /** This node's refusal of that very generation. */
  public Optional<ConditionValue> refusalOf(String uid, long generation) {
    return Optional.ofNullable(refusedByUid.get(uid))
        .filter(refusal -> refusal.generation() == generation)
        .map(refusal -> ConditionValue.refused(nodeName, refusal));
  }

  private static <T> Map<String, T> index(List<T> items, Function<T, String> key) {
    return items.stream().collect(Collectors.toMap(key, item -> item, (first, _) -> first));
  }
}
