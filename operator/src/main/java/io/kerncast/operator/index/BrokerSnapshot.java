package io.kerncast.operator.index;

import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.agents.AgentsStatus;
import io.kerncast.operator.agents.IndexedReport;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The part of a broker's state that the status of its Topics and Subscribers depends on.
 *
 * @param brokerReady whether the broker is Ready, so that {@code serving} is every selected node
 */
record BrokerSnapshot(
    String broker,
    boolean exists,
    boolean brokerReady,
    List<IndexedReport> serving,
    Optional<Hook> path,
    boolean refusalsOmitted) {

  static BrokerSnapshot missing(String broker) {
    return new BrokerSnapshot(broker, false, false, List.of(), Optional.empty(), false);
  }

  static BrokerSnapshot of(String broker, AgentsStatus agents) {
    return new BrokerSnapshot(
        broker,
        true,
        agents.ready().isTrue(),
        agents.serving(),
        agents.path(),
        agents.serving().stream().anyMatch(node -> node.report().refusedOmitted() > 0));
  }

  ConditionValue readinessOf(IndexEntry entry, boolean confirmed) {
    if (!exists) {
      return ConditionReason.BROKER_NOT_FOUND.withMessage(
          "There is no PubSubBroker named " + broker + ".");
    }
    Optional<ConditionValue> refusal = refusalOf(entry);
    if (refusal.isPresent()) {
      return refusal.get();
    }
    if (serving.isEmpty() || (!confirmed && !brokerReady)) {
      return ConditionReason.BROKER_NOT_READY.withMessage(
          "PubSubBroker " + broker + " is not Ready; its status says why.");
    }
    if (!confirmed) {
      return ConditionReason.PENDING.withMessage(
          "Waiting for every node to program this generation.");
    }
    if (refusalsOmitted) {
      return ConditionReason.REFUSALS_OMITTED.withMessage(
          "A node refused more than the "
              + NodeReport.MAX_REFUSED
              + " objects that it can list, and this may be one of the others.");
    }
    return ConditionReason.PROGRAMMED.withMessage("Every node has programmed this generation.");
  }

  Optional<ConditionValue> refusalOf(IndexEntry entry) {
    return serving.stream()
        .flatMap(node -> node.refusalOf(entry.uid(), entry.generation()).stream())
        .findFirst();
  }

  /** {@code addresses} is the number that Subscribers name; a node may know of more. */
  int subscribersOf(IndexEntry topic, int addresses) {
    return reportsOn(topic).mapToInt(TopicReport::local).sum()
        + reportsOn(topic).mapToInt(TopicReport::addresses).reduce(addresses, Math::max);
  }

  Optional<Hook> pathOf(IndexEntry topic, boolean hasAddresses) {
    return reportsOn(topic)
        .filter(report -> report.local() > 0)
        .map(TopicReport::path)
        .max(Comparator.naturalOrder())
        .or(
            () ->
                serving.stream()
                    .map(
                        node ->
                            topic
                                .reportBy(node)
                                .map(TopicReport::path)
                                .orElse(node.defaultPath(hasAddresses)))
                    .max(Comparator.naturalOrder()));
  }

  Optional<Hook> addressPath() {
    return serving.stream().map(node -> node.report().addressPath()).max(Comparator.naturalOrder());
  }

  private Stream<TopicReport> reportsOn(IndexEntry topic) {
    return serving.stream().flatMap(node -> topic.reportBy(node).stream());
  }
}
