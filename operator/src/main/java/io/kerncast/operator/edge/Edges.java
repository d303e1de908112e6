package io.kerncast.operator.edge;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.kerncast.crds.Edge;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.agents.AgentSettings;
import io.kerncast.operator.agents.Applier;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.Optional;
import java.util.stream.Stream;

/** Keeps a broker's edges as its spec asks. It never touches their volume claims. */
public final class Edges {
  private final Applier applier;
  private final AgentSettings settings;

  public Edges(Applier applier, AgentSettings settings) {
    this.applier = applier;
    this.settings = settings;
  }

  /** Returns the EdgeReady condition, if the broker asks for edges. */
  public Optional<ConditionValue> reconcile(
      PubSubBroker broker, EdgeObjects live, Optional<ConditionValue> portConflict) {
    try {
      return follow(broker, live, portConflict);
    } catch (KubernetesClientException e) {
      // Whatever the failure, the broker's status must still be written: it carries the mesh.
      return Optional.of(
          ConditionReason.EDGE_REFUSED.withMessage(
              Applier.refusalIn(e).orElse(String.valueOf(e.getMessage()))));
    }
  }

  private Optional<ConditionValue> follow(
      PubSubBroker broker, EdgeObjects live, Optional<ConditionValue> portConflict) {
    EdgeNames names = EdgeNames.of(broker);
    Edge edge = broker.getSpec().edge();
    if (edge == null) {
      Stream.<Optional<? extends HasMetadata>>of(
              live.statefulSet(names.main()),
              live.service(names.main()),
              live.service(names.headless()))
          .flatMap(Optional::stream)
          .forEach(object -> applier.delete(names.broker(), object));
      return Optional.empty();
    }
    if (portConflict.isPresent()) {
      // They would reach the other broker on that port. The Services keep their addresses.
      live.statefulSet(names.main()).ifPresent(set -> applier.delete(names.broker(), set));
      return portConflict;
    }
    return Optional.of(apply(broker, edge, live));
  }

  private ConditionValue apply(PubSubBroker broker, Edge edge, EdgeObjects live) {
    EdgeNames names = EdgeNames.of(broker);
    StatefulSet wanted = EdgeStatefulSet.of(broker, edge, settings);
    StatefulSet cached = live.statefulSet(names.main()).orElse(null);
    if (cached != null && !EdgeStatefulSet.haveSameStorage(cached, wanted)) {
      applier.delete(names.broker(), cached);
      return ConditionReason.ROLLING_OUT.withMessage(
          "Replacing the StatefulSet, since spec.edge.storage has changed.");
    }
    StatefulSet written = (StatefulSet) applier.apply(names.broker(), wanted, cached);
    ConditionValue value =
        EdgeHealth.of(
            edge, cached != null && hasCaughtUp(cached, written) ? cached : written, live.pods());
    for (Service service : EdgeServices.of(broker, edge, settings.namespace())) {
      Service present = live.service(service.getMetadata().getName()).orElse(null);
      // One edit may add passwords and open the Service, and a pod from before it asks for none.
      if (value.isTrue() || !EdgeServices.isExternal(service)) {
        applier.apply(names.broker(), service, present);
      }
    }
    return value;
  }

  private static boolean hasCaughtUp(StatefulSet cached, StatefulSet written) {
    return cached.getMetadata().getUid().equals(written.getMetadata().getUid())
        && cached.getMetadata().getGeneration() >= written.getMetadata().getGeneration();
  }
}
