package io.kerncast.operator.controller;

import io.fabric8.kubernetes.client.KubernetesClientException;
import io.javaoperatorsdk.operator.OperatorException;
import io.javaoperatorsdk.operator.processing.dependent.workflow.WorkflowReconcileResult;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** Turns the outcome of a broker's workflow into conditions. */
final class WorkflowConditions {
  // Malformed, forbidden or invalid: an answer about the object, unlike an outage.
  private static final Set<Integer> REFUSAL_CODES = Set.of(400, 403, 422);

  private final WorkflowReconcileResult result;
  private final Optional<ConditionValue> portConflict;

  WorkflowConditions(WorkflowReconcileResult result, Optional<ConditionValue> portConflict) {
    this.result = result;
    this.portConflict = portConflict;
  }

  /**
   * Why the broker has no up-to-date DaemonSet, if it has none.
   *
   * @throws OperatorException for any failure other than a refused apply, so that the SDK retries
   */
  Optional<ConditionValue> daemonSetProblem() {
    return failureOf(AgentDaemonSetDependent.class)
        .map(
            failure ->
                refusalIn(failure)
                    .filter(_ -> portConflict.isEmpty())
                    .map(ConditionReason.DAEMON_SET_REFUSED::withMessage)
                    .orElseThrow(() -> new OperatorException(failure)))
        .or(() -> portConflict);
  }

  /**
   * The EdgeReady condition, if the broker has one. A failed write is reported and not thrown,
   * because the broker's status must still be written: it tells the agents their peers.
   */
  Optional<ConditionValue> edgeReady(PubSubBroker broker, Optional<ConditionValue> health) {
    Optional<ConditionValue> failed =
        failureOf(EdgeStatefulSetDependent.class)
            .or(() -> failureOf(EdgeServiceDependent.class))
            .or(() -> failureOf(EdgeHeadlessServiceDependent.class))
            .map(WorkflowConditions::describe)
            .map(ConditionReason.EDGE_REFUSED::withMessage);
    if (failed.isPresent() || broker.getSpec().edge() == null) {
      return failed;
    }
    return Optional.of(
        portConflict
            .or(() -> health)
            .orElse(
                ConditionReason.ROLLING_OUT.withMessage(
                    "Replacing the StatefulSet, since spec.edge.storage has changed.")));
  }

  /** Why the agents' Service could not be written. The broker delivers without it. */
  Optional<ConditionValue> serviceProblem() {
    return failureOf(AgentServiceDependent.class)
        .map(WorkflowConditions::describe)
        .map(ConditionReason.SERVICE_REFUSED::withMessage);
  }

  private static String describe(Exception failure) {
    return refusalIn(failure).orElse(String.valueOf(failure.getMessage()));
  }

  private Optional<Exception> failureOf(Class<? extends BrokerDependent<?>> type) {
    Map<?, Exception> failures = result.getErroredDependents();
    return failures.entrySet().stream()
        .filter(errored -> type.isInstance(errored.getKey()))
        .map(Map.Entry::getValue)
        .findAny();
  }

  /** The API server's message, if it refused the object. */
  private static Optional<String> refusalIn(Exception failure) {
    return failure instanceof KubernetesClientException answer
            && answer.getStatus() != null
            && REFUSAL_CODES.contains(answer.getCode())
        ? Optional.of(String.valueOf(answer.getStatus().getMessage()))
        : Optional.empty();
  }
}
