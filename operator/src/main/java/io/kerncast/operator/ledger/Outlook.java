package io.kerncast.operator.ledger;

import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.fleet.Fleet;
import io.kerncast.operator.fleet.Reason;
import io.kerncast.operator.fleet.ServingNode;
import io.kerncast.operator.fleet.Verdict;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * The part of a broker's state that bears on its Topics and Subscribers, and their verdicts by it.
 *
 * @param settled whether the broker is Ready, so that {@code serving} is every selected node
 */
record Outlook(
    String broker,
    boolean exists,
    boolean settled,
    List<ServingNode> serving,
    Optional<Hook> path,
    boolean refusalsOmitted) {

  static Outlook missing(String broker) {
    return new Outlook(broker, false, false, List.of(), Optional.empty(), false);
  }

  static Outlook of(String broker, Fleet fleet) {
    return new Outlook(
        broker,
        true,
        fleet.ready().isTrue(),
        fleet.serving(),
        fleet.path(),
        fleet.serving().stream().anyMatch(node -> node.report().refusedOmitted() > 0));
  }

  Verdict judge(Entry entry, boolean confirmed) {
    if (!exists) {
      return Reason.BROKER_NOT_FOUND.because("There is no PubSubBroker named " + broker + ".");
    }
    Optional<Verdict> refusal = refusalOf(entry);
    if (refusal.isPresent()) {
      return refusal.get();
    }
    if (serving.isEmpty() || (!confirmed && !settled)) {
      return Reason.BROKER_NOT_READY.because(
          "PubSubBroker " + broker + " is not Ready; its status says why.");
    }
    if (!confirmed) {
      return Reason.PENDING.because("Waiting for every node to program this generation.");
    }
    if (refusalsOmitted) {
      return Reason.REFUSALS_OMITTED.because(
          "A node refused more than the "
              + NodeReport.MAX_REFUSED
              + " objects that it can list, and this may be one of the others.");
    }
    return Reason.PROGRAMMED.because("Every node has programmed this generation.");
  }

  Optional<Verdict> refusalOf(Entry entry) {
    return serving.stream()
        .flatMap(node -> node.refusalOf(entry.uid(), entry.generation()).stream())
        .findFirst();
  }

  /** {@code addresses} is the number that Subscribers name; a node may know of more. */
  int subscribersOf(Entry topic, int addresses) {
    return reportsOn(topic).mapToInt(TopicReport::local).sum()
        + reportsOn(topic).mapToInt(TopicReport::addresses).reduce(addresses, Math::max);
  }

  Optional<Hook> pathOf(Entry topic, boolean hasAddresses) {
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
                                .orElse(node.usualPath(hasAddresses)))
                    .max(Comparator.naturalOrder()));
  }

  Optional<Hook> addressPath() {
    return serving.stream().map(node -> node.report().addressPath()).max(Comparator.naturalOrder());
  }

  private Stream<TopicReport> reportsOn(Entry topic) {
    return serving.stream().flatMap(node -> topic.reportBy(node).stream());
  }
}
