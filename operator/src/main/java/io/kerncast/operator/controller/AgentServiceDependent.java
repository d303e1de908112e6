package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.Service;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.dependent.ReconcileResult;
import io.javaoperatorsdk.operator.processing.dependent.kubernetes.KubernetesDependent;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.ServiceStatus;
import io.kerncast.operator.agents.AgentService;
import java.util.Optional;

/** The Service through which pods reach the broker on their own node. */
@KubernetesDependent(createResourceOnlyIfNotExistingWithSSA = false)
final class AgentServiceDependent extends BrokerDependent<Service> {
  AgentServiceDependent() {
    super(Service.class);
  }

  /** The Service as the API server has stored it, for the broker's status. */
  static Optional<ServiceStatus> status(Context<PubSubBroker> context) {
    WorkflowInput input = WorkflowInput.from(context);
    String namespace = input.settings().namespace();
    return BrokerInformers.agentServices(context)
        .get(new ResourceID(input.serviceName(), namespace))
        .map(
            service ->
                new ServiceStatus(
                    input.serviceName() + "." + namespace, service.getSpec().getClusterIPs()));
  }

  @Override
  String objectName(PubSubBroker broker, WorkflowInput input) {
    return input.serviceName();
  }

  @Override
  protected Service desired(PubSubBroker broker, Context<PubSubBroker> context) {
    WorkflowInput input = WorkflowInput.from(context);
    return AgentService.of(broker, input.serviceName(), input.settings().namespace());
  }

  /** Deletes the Service under a former name, which another broker's edges may be waiting for. */
  @Override
  public ReconcileResult<Service> reconcile(PubSubBroker broker, Context<PubSubBroker> context) {
    String name = WorkflowInput.from(context).serviceName();
    for (Service service : BrokerInformers.agentServices(context).getSecondaryResources(broker)) {
      if (service.hasOwnerReferenceFor(broker) && !service.getMetadata().getName().equals(name)) {
        context
            .getClient()
            .resource(service)
            .lockResourceVersion(service.getMetadata().getResourceVersion())
            .delete();
      }
    }
    return super.reconcile(broker, context);
  }
}
