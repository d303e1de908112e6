package io.kerncast.operator.fleet;

import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import java.util.Collection;
import java.util.Comparator;
import java.util.Optional;

/** Of two brokers that want one port on one node, the older gets it. */
public final class PortConflict {
  private static final Comparator<PubSubBroker> OLDEST_FIRST =
      Comparator.comparing((PubSubBroker broker) -> broker.getMetadata().getCreationTimestamp())
          .thenComparing(broker -> broker.getMetadata().getName());

  private PortConflict() {}

  public static Optional<Verdict> of(
      PubSubBroker broker, Collection<PubSubBroker> all, Collection<ClusterNode> nodes) {
    return all.stream()
        .filter(other -> !other.getMetadata().getName().equals(broker.getMetadata().getName()))
        .filter(other -> OLDEST_FIRST.compare(other, broker) < 0)
        .sorted(OLDEST_FIRST)
        .flatMap(older -> between(broker, older, nodes).stream())
        .findFirst();
  }

  private static Optional<Verdict> between(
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
                Reason.PORT_CONFLICT.because(
                    "The older PubSubBroker %s has port %d on node %s. Change spec.port or spec.nodeSelector."
                        .formatted(older.getMetadata().getName(), port, node.name())));
  }
}
