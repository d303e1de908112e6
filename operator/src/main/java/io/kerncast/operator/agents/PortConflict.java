package io.kerncast.operator.agents;

import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.Collection;
import java.util.Comparator;
import java.util.Optional;

/** Detects two brokers that want the same port on a node. The older broker keeps the port. */
public final class PortConflict {
  private static final Comparator<PubSubBroker> OLDEST_FIRST =
      Comparator.comparing((PubSubBroker broker) -> broker.getMetadata().getCreationTimestamp())
          .thenComparing(broker -> broker.getMetadata().getName());

  private PortConflict() {}

  public static Optional<ConditionValue> of(
      PubSubBroker broker, Collection<PubSubBroker> all, Collection<ClusterNode> nodes) {
    return all.stream()
        .filter(other -> !other.getMetadata().getName().equals(broker.getMetadata().getName()))
        .filter(other -> OLDEST_FIRST.compare(other, broker) < 0)
        .sorted(OLDEST_FIRST)
        .flatMap(older -> between(broker, older, nodes).stream())
        .findFirst();
  }

  private static Optional<ConditionValue> between(
      PubSubBroker broker, PubSubBroker older, Collection<ClusterNode> nodes) {
    PubSubBrokerSpec ours = broker.getSpec();
    PubSubBrokerSpec theirs = older.getSpec();
    int port = Math.max(ours.port(), theirs.port());
    if (port >= Math.min(ours.port() + ours.portCount(), theirs.port() + theirs.portCount())) {
      return Optional.empty();
    }
    return nodes.stream()
        .filter(node -> node.isSelectedBy(broker) && node.isSelectedBy(older))
        .findFirst()
        .map(
            node ->
                ConditionReason.PORT_CONFLICT.withMessage(
                    "The older PubSubBroker %s has port %d on node %s. Change spec.port or spec.nodeSelector."
                        .formatted(older.getMetadata().getName(), port, node.name())));
  }
}
