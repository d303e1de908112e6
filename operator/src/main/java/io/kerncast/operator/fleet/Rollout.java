package io.kerncast.operator.fleet;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.api.model.apps.DaemonSetStatus;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.workload.AgentDaemonSet;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * How far the DaemonSet controller has come. It, not the operator, knows which nodes are selected.
 *
 * @param current whether the DaemonSet's status is about the broker's present generation
 */
record Rollout(String daemonSet, boolean current, int nodes, int updated, int ready) {

  static Rollout of(PubSubBroker broker, @Nullable DaemonSet daemonSet) {
    if (daemonSet == null || daemonSet.getStatus() == null) {
      return new Rollout("", false, 0, 0, 0);
    }
    DaemonSetStatus status = daemonSet.getStatus();
    ObjectMeta metadata = daemonSet.getMetadata();
    return new Rollout(
        metadata.getNamespace() + "/" + metadata.getName(),
        AgentDaemonSet.isMadeFrom(daemonSet, broker)
            && Objects.equals(status.getObservedGeneration(), metadata.getGeneration()),
        requireNonNullElse(status.getDesiredNumberScheduled(), 0),
        requireNonNullElse(status.getUpdatedNumberScheduled(), 0),
        requireNonNullElse(status.getNumberReady(), 0));
  }

  boolean complete() {
    return current && nodes > 0 && updated >= nodes && ready >= nodes;
  }

  /** Why the broker is not ready, when no agent has a fault. */
  Verdict explain(int readyNodes, int pods) {
    if (!current) {
      return Reason.ROLLING_OUT.because("Waiting for the DaemonSet controller.");
    }
    if (nodes == 0) {
      return Reason.NO_NODES.because(
          "No node matches spec.nodeSelector and has only taints that spec.tolerations allows.");
    }
    if (pods == 0) {
      return Reason.ROLLING_OUT.because(
          "DaemonSet "
              + daemonSet
              + " has no pods yet. If this lasts, see its events: the namespace must allow privileged pods, and spec.priorityClassName must exist.");
    }
    return Reason.ROLLING_OUT.because(
        Math.min(readyNodes, Math.min(updated, ready))
            + " of "
            + nodes
            + " nodes are ready and up to date.");
  }
}
