package io.kerncast.operator.controller;

import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.Service;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.dependent.ReconcileResult;
import io.javaoperatorsdk.operator.processing.dependent.kubernetes.KubernetesDependent;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.edge.EdgeNames;
import io.kerncast.operator.edge.EdgeServices;
import java.util.List;

/** The Service through which MQTT clients reach a broker's edges. */
@KubernetesDependent(createResourceOnlyIfNotExistingWithSSA = false)
final class EdgeServiceDependent extends BrokerDependent<Service> {
  EdgeServiceDependent() {
    super(Service.class);
  }

  @Override
  String objectName(PubSubBroker broker, WorkflowInput input) {
    return EdgeNames.of(broker).main();
  }

  @Override
  protected Service desired(PubSubBroker broker, Context<PubSubBroker> context) {
    return EdgeServices.main(
        broker,
        requireNonNull(broker.getSpec().edge()),
        WorkflowInput.from(context).settings().namespace());
  }

  /**
   * Holds an external Service back until every edge is up to date. One edit may both add passwords
   * and expose the Service, and a pod from before that edit asks for no password.
   */
  @Override
  public ReconcileResult<Service> reconcile(PubSubBroker broker, Context<PubSubBroker> context) {
    boolean edgesReady = EdgeStatefulSetDependent.health(context).orElseThrow().isTrue();
    return edgesReady || !EdgeServices.isExternal(desired(broker, context))
        ? super.reconcile(broker, context)
        : ReconcileResult.aggregatedResult(List.of());
  }
}
