package io.kerncast.operator.fleet;

import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.TopicReport;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Collectors;

/** A node's report, indexed for lookups by object and by topic. */
public record ServingNode(
    String name,
    NodeReport report,
    ProgrammedDigest programmed,
    Map<String, Refusal> refusedByUid,
    Map<String, TopicReport> topicsByName) {

  public static ServingNode of(BrokerNode brokerNode) {
    NodeReport report = brokerNode.getStatus();
    return new ServingNode(
        brokerNode.getSpec().node(),
        report,
        ProgrammedDigest.decode(report.programmed()),
        index(report.refused(), Refusal::uid),
        index(report.topics(), TopicReport::name));
  }

  public Hook pathOf(String topic, boolean hasAddresses) {
    TopicReport listed = topicsByName.get(topic);
    if (listed != null) {
      return listed.path();
    }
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
