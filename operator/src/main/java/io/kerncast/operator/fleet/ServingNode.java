package io.kerncast.operator.fleet;

import static java.util.Objects.requireNonNull;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.TopicReport;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;

/** A node's report, indexed for lookups by object and by topic. */
public record ServingNode(
    String name,
    NodeReport report,
    ProgrammedDigest programmed,
    Map<String, Refusal> refusedByUid,
    Map<String, TopicReport> topicsByName,
    NavigableMap<String, TopicReport> runsByFirstName) {

  public static ServingNode of(BrokerNode brokerNode) {
    NodeReport report = brokerNode.getStatus();
    return new ServingNode(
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

  /** {@code isDeclared} is false for a Topic that the operator made, which no run stands for. */
  public Optional<TopicReport> reportOn(String topic, boolean isDeclared) {
    return Optional.ofNullable(topicsByName.get(topic))
        .or(
            () ->
                Optional.ofNullable(runsByFirstName.floorEntry(topic))
                    .map(Map.Entry::getValue)
                    .filter(
                        run -> isDeclared && topic.compareTo(requireNonNull(run.through())) <= 0));
  }

  /** The path of a topic that the report does not mention. */
  public Hook usualPath(boolean hasAddresses) {
    return hasAddresses ? report.addressPath() : report.path();
  }

  String message() {
    return "Node " + name + ": " + report.message();
  }

  /** This node's refusal of that very generation. */
  public Optional<Verdict> refusalOf(String uid, long generation) {
    return Optional.ofNullable(refusedByUid.get(uid))
        .filter(refusal -> refusal.generation() == generation)
        .map(refusal -> Verdict.refused(name, refusal));
  }

  private static <T> Map<String, T> index(List<T> items, Function<T, String> key) {
    return items.stream().collect(Collectors.toMap(key, item -> item, (first, _) -> first));
  }
}
