package io.kerncast.operator.agents;

import io.fabric8.kubernetes.api.model.ContainerStateTerminated;
import io.fabric8.kubernetes.api.model.ContainerStateWaiting;
import io.fabric8.kubernetes.api.model.ContainerStatus;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.PodCondition;
import io.fabric8.kubernetes.client.readiness.Readiness;
import io.kerncast.operator.status.ConditionValue;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Reads the status of an agent's or an edge's pod. */
public final class PodHealth {
  private PodHealth() {}

  static boolean isReady(Pod pod) {
    return !pod.isMarkedForDeletion() && Readiness.isPodReady(pod);
  }

  /** Why the pod does not run, unless it is merely starting or stopping. */
  public static Optional<String> failure(Pod pod) {
    if (pod.getStatus() == null || pod.isMarkedForDeletion() || isReady(pod)) {
      return Optional.empty();
    }
    String node = pod.getSpec().getNodeName();
    String where = "Pod " + pod.getMetadata().getName() + (node == null ? "" : " on node " + node);
    return unscheduled(pod)
        .map(condition -> cause(condition.getReason(), condition.getMessage()))
        .or(
            () ->
                Optional.ofNullable(pod.getStatus().getReason())
                    .map(reason -> cause(reason, pod.getStatus().getMessage())))
        .or(
            () ->
                Stream.concat(
                        pod.getStatus().getInitContainerStatuses().stream()
                            .filter(container -> !hasSucceeded(container)),
                        pod.getStatus().getContainerStatuses().stream())
                    .flatMap(container -> failure(container).stream())
                    .findFirst())
        .map(cause -> where + ": " + cause);
  }

  private static Optional<String> failure(ContainerStatus container) {
    if (container.getState() == null || Boolean.TRUE.equals(container.getReady())) {
      return Optional.empty();
    }
    ContainerStateWaiting waiting = container.getState().getWaiting();
    ContainerStateTerminated exit = container.getState().getTerminated();
    if (exit == null && container.getLastState() != null) {
      exit = container.getLastState().getTerminated();
    }
    if (exit != null) {
      String reason = waiting == null ? exit.getReason() : waiting.getReason();
      return Optional.of(cause(reason + ", exit code " + exit.getExitCode(), exit.getMessage()));
    }
    if (waiting == null
        || Set.of("ContainerCreating", "PodInitializing")
            .contains(String.valueOf(waiting.getReason()))) {
      return Optional.empty();
    }
    return Optional.of(cause(waiting.getReason(), waiting.getMessage()));
  }

  private static boolean hasSucceeded(ContainerStatus container) {
    return container.getState() != null
        && container.getState().getTerminated() != null
        && Objects.equals(container.getState().getTerminated().getExitCode(), 0);
  }

  private static String cause(String reason, @Nullable String message) {
    return message == null ? reason : reason + ": " + message;
  }

  private static Optional<PodCondition> unscheduled(Pod pod) {
    return Stream.ofNullable(pod.getStatus())
        .flatMap(podStatus -> podStatus.getConditions().stream())
        .filter(
            condition ->
                "PodScheduled".equals(condition.getType())
                    && ConditionValue.FALSE.equals(condition.getStatus()))
        .findFirst();
  }
}
