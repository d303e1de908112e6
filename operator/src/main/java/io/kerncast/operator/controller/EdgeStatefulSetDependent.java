package io.kerncast.operator.controller;

import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.dependent.DependentResource;
import io.javaoperatorsdk.operator.api.reconciler.dependent.ReconcileResult;
import io.javaoperatorsdk.operator.processing.dependent.kubernetes.KubernetesDependent;
import io.javaoperatorsdk.operator.processing.dependent.workflow.Condition;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.edge.EdgeHealth;
import io.kerncast.operator.edge.EdgeNames;
import io.kerncast.operator.edge.EdgeStatefulSet;
import io.kerncast.operator.status.ConditionValue;
import java.util.List;
import java.util.Optional;

/** The StatefulSet that runs a broker's MQTT edges. Their volume claims are never touched. */
@KubernetesDependent(createResourceOnlyIfNotExistingWithSSA = false)
final class EdgeStatefulSetDependent extends BrokerDependent<StatefulSet> {
  private static final String HEALTH = "edge-health";

  EdgeStatefulSetDependent() {
    super(StatefulSet.class);
  }

  /** The edges' health, if this reconcile has left the StatefulSet with the desired spec. */
  static Optional<ConditionValue> health(Context<PubSubBroker> context) {
    return context.managedWorkflowAndDependentResourceContext().get(HEALTH, ConditionValue.class);
  }

  @Override
  String objectName(PubSubBroker broker, WorkflowInput input) {
    return EdgeNames.of(broker).main();
  }

  @Override
  protected StatefulSet desired(PubSubBroker broker, Context<PubSubBroker> context) {
    return EdgeStatefulSet.of(
        broker, requireNonNull(broker.getSpec().edge()), WorkflowInput.from(context).settings());
  }

  @Override
  public ReconcileResult<StatefulSet> reconcile(
      PubSubBroker broker, Context<PubSubBroker> context) {
    // Not a precondition, which would delete the Services too and so lose their addresses.
    if (mustBeDeleted(broker, context)) {
      delete(broker, context);
      return ReconcileResult.aggregatedResult(List.of());
    }
    ReconcileResult<StatefulSet> result = super.reconcile(broker, context);
    // From the result, since the cache may still hold the StatefulSet from before the apply.
    ConditionValue health =
        EdgeHealth.of(
            requireNonNull(broker.getSpec().edge()),
            result.getSingleResource().orElseThrow(),
            WorkflowInput.from(context).edgePods());
    context.managedWorkflowAndDependentResourceContext().put(HEALTH, health);
    return result;
  }

  /**
   * In a port conflict, the edges would reach the other broker on that port. A change of storage
   * needs a new StatefulSet, which the next reconcile creates.
   */
  private boolean mustBeDeleted(PubSubBroker broker, Context<PubSubBroker> context) {
    return WorkflowInput.from(context).hasPortConflict()
        || getSecondaryResource(broker, context)
            .filter(actual -> !EdgeStatefulSet.haveSameStorage(actual, desired(broker, context)))
            .isPresent();
  }

  /** Without spec.edge, the SDK deletes the StatefulSet and the Services that depend on it. */
  static final class EdgeRequested implements Condition<StatefulSet, PubSubBroker> {
    @Override
    public boolean isMet(
        DependentResource<StatefulSet, PubSubBroker> dependent,
        PubSubBroker broker,
        Context<PubSubBroker> context) {
      return broker.getSpec().edge() != null;
    }
  }

  /** The Services are left as they are until the StatefulSet has the desired spec. */
  static final class Applied implements Condition<StatefulSet, PubSubBroker> {
    @Override
    public boolean isMet(
        DependentResource<StatefulSet, PubSubBroker> dependent,
        PubSubBroker broker,
        Context<PubSubBroker> context) {
      return health(context).isPresent();
    }
  }
}
