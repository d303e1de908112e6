package io.kerncast.operator.edge;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.api.model.apps.StatefulSetStatus;
import io.kerncast.crds.Edge;
import io.kerncast.operator.agents.AgentsStatus;
import io.kerncast.operator.agents.PodHealth;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;

/** Computes a broker's EdgeReady condition from its edges' StatefulSet and pods. */
public final class EdgeHealth {
  private EdgeHealth() {}

  /** {@code set} has the spec that {@code edge} asks for. */
  public static ConditionValue of(Edge edge, StatefulSet set, List<Pod> pods) {
    String namespace = set.getMetadata().getNamespace();
    String name = namespace + "/" + set.getMetadata().getName();
    StatefulSetStatus status = set.getStatus();
    if (status == null
        || !Objects.equals(status.getObservedGeneration(), set.getMetadata().getGeneration())) {
      return ConditionReason.ROLLING_OUT.withMessage(
          "Waiting for the StatefulSet controller to act on "
              + name
              + ". If this lasts, see its events.");
    }
    int ready =
        Math.min(
            requireNonNullElse(status.getReadyReplicas(), 0),
            requireNonNullElse(status.getUpdatedReplicas(), 0));
    if (ready == edge.replicas() && edge.replicas().equals(status.getReplicas())) {
      return ConditionReason.EDGES_READY.withMessage(
          "Every edge serves, behind Service "
              + name
              + "."
              + (edge.storage() == null
                  ? " Without spec.edge.storage, an edge's sessions and retained messages end with its pod."
                  : "")
              + (edge.passwordsSecret() == null
                  ? " Without spec.edge.passwordsSecret, anyone may connect."
                  : ""));
    }
    List<String> failures =
        pods.stream().flatMap(pod -> PodHealth.failure(pod).stream()).sorted().toList();
    if (!failures.isEmpty()) {
      return ConditionReason.EDGE_FAILING.withMessage(AgentsStatus.firstOf(failures));
    }
    // The operator may read neither Secrets nor events, so it cannot tell that a Secret is missing.
    List<String> secrets =
        Stream.of(edge.passwordsSecret(), edge.aclSecret(), edge.tlsSecret())
            .filter(Objects::nonNull)
            .map(secret -> "Secret " + namespace + "/" + secret + " must exist; ")
            .toList();
    return ConditionReason.ROLLING_OUT.withMessage(
        ready
            + " of "
            + edge.replicas()
            + " edges are ready and up to date. If this lasts: "
            + String.join("", secrets)
            + "an edge needs an answer from its node's agent; see the events of StatefulSet "
            + name
            + " and its pods.");
  }
}
