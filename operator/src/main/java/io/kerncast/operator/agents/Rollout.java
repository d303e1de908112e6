package io.kerncast.operator.agents;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.api.model.apps.DaemonSetStatus;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * The progress of a DaemonSet's rollout. The number of nodes comes from the DaemonSet controller,
 * which places the agents.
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

  /**
   * Leaves out the lost nodes. The DaemonSet counts a lost node until that has a NoSchedule taint
   * which the pod does not tolerate, so {@code liveNodes} tells how many of them it still counts.
   *
   * @param updatedPods how many pods on lost nodes are up to date
   */
  Rollout without(int lostNodes, int liveNodes, int updatedPods) {
    int counted = Math.clamp((long) nodes - liveNodes, 0, lostNodes);
    return new Rollout(
        daemonSet, current, nodes - counted, updated - Math.min(counted, updatedPods), ready);
  }

  static boolean isUpdated(Pod pod, @Nullable DaemonSet daemonSet) {
    return daemonSet != null
        && Objects.equals(
            pod.getMetadata().getLabels().get("pod-template-generation"),
            daemonSet
                .getMetadata()
                .getAnnotations()
                .get("deprecated.daemonset.template.generation"));
  }

  boolean complete() {
    return current && nodes > 0 && updated >= nodes && ready >= nodes;
  }

  /** Why the broker is not ready, when no agent has a fault. */
  ConditionValue whyNotReady(int readyNodes, int pods) {
    if (!current) {
      return ConditionReason.ROLLING_OUT.withMessage("Waiting for the DaemonSet controller.");
    }
    if (nodes == 0) {
      return ConditionReason.NO_NODES.withMessage(
          "No node matches spec.nodeSelector and has only taints that spec.tolerations allows.");
    }
    if (pods == 0) {
      return ConditionReason.ROLLING_OUT.withMessage(
          "DaemonSet "
              + daemonSet
              + " has no pods yet. If this lasts, see its events: the namespace must allow privileged pods, and spec.priorityClassName must exist.");
    }
    return ConditionReason.ROLLING_OUT.withMessage(
        Math.min(readyNodes, Math.min(updated, ready))
            + " of "
            + nodes
            + " nodes are ready and up to date.");
  }
}
