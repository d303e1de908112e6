package io.kerncast.operator.controller;

import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.Service;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.processing.dependent.kubernetes.KubernetesDependent;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.edge.EdgeNames;
import io.kerncast.operator.edge.EdgeServices;

/** The headless Service that gives each of a broker's edges a DNS name. */
@KubernetesDependent(createResourceOnlyIfNotExistingWithSSA = false)
final class EdgeHeadlessServiceDependent extends BrokerDependent<Service> {
  EdgeHeadlessServiceDependent() {
    super(Service.class);
  }

  @Override
  String objectName(PubSubBroker broker, WorkflowInput input) {
    return EdgeNames.of(broker).headless();
  }

  @Override
  protected Service desired(PubSubBroker broker, Context<PubSubBroker> context) {
    return EdgeServices.headless(
        broker,
        requireNonNull(broker.getSpec().edge()),
        WorkflowInput.from(context).settings().namespace());
  }
}
