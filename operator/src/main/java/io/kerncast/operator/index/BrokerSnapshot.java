package io.kerncast.operator.index;

import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.operator.agents.AgentsStatus;
import io.kerncast.operator.agents.IndexedReport;
import io.kerncast.operator.agents.Omissions;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.Comparator;
import java.util.Optional;

/**
 * The part of a broker's health that the status of its Topics and Subscribers depends on.
 *
 * @param brokerReady whether the broker is Ready, so that every selected node serves or is lost
 * @param path the slowest path, or empty if no node serves
 */
record BrokerSnapshot(
    String broker,
    boolean exists,
    boolean brokerReady,
    Optional<Hook> path,
    Optional<Hook> addressPath,
    Omissions omittedRefusals) {

  static BrokerSnapshot missing(String broker) {
    return new BrokerSnapshot(
        broker, false, false, Optional.empty(), Optional.empty(), Omissions.NONE);
  }

  static BrokerSnapshot of(String broker, AgentsStatus agents) {
    return new BrokerSnapshot(
        broker,
        true,
        agents.ready().isTrue(),
        agents.path(),
        agents.serving().stream()
            .map(node -> node.report().addressPath())
            .max(Comparator.naturalOrder()),
        Omissions.union(agents.serving().stream().map(IndexedReport::omittedRefusals)));
  }

  boolean isServing() {
    return path.isPresent();
  }

  /** The Ready condition of an object for which no node lists a refusal. */
  ConditionValue readinessOf(IndexEntry entry, boolean confirmed) {
    if (!exists) {
      return ConditionReason.BROKER_NOT_FOUND.withMessage(
          "There is no PubSubBroker named " + broker + ".");
    }
    if (!isServing() || (!confirmed && !brokerReady)) {
      return ConditionReason.BROKER_NOT_READY.withMessage(
          "PubSubBroker " + broker + " is not Ready; its status says why.");
    }
    if (!confirmed) {
      return ConditionReason.PENDING.withMessage(
          "Waiting for every node to program this generation.");
    }
    if (omittedRefusals.namespaces().contains(entry.namespace())) {
      return ConditionReason.REFUSALS_OMITTED.withMessage(
          "A node refused more objects in namespace "
              + entry.namespace()
              + " than it can list, and this may be one of the others.");
    }
    if (omittedRefusals.anywhere()) {
      return ConditionReason.REFUSALS_OMITTED.withMessage(
          "A node refused more than the "
              + NodeReport.MAX_REFUSED
              + " objects that it can list, and this may be one of the others.");
    }
    return ConditionReason.PROGRAMMED.withMessage("Every node has programmed this generation.");
  }
}
