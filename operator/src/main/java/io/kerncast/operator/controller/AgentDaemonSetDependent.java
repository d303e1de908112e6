package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.dependent.DependentResource;
import io.javaoperatorsdk.operator.processing.dependent.kubernetes.KubernetesDependent;
import io.javaoperatorsdk.operator.processing.dependent.workflow.Condition;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.agents.AgentDaemonSet;

/** The DaemonSet that runs a broker's agents. */
@KubernetesDependent(createResourceOnlyIfNotExistingWithSSA = false)
final class AgentDaemonSetDependent extends BrokerDependent<DaemonSet> {
  AgentDaemonSetDependent() {
    super(DaemonSet.class);
  }

  @Override
  String objectName(PubSubBroker broker, WorkflowInput input) {
    return AgentDaemonSet.name(broker);
  }

  @Override
  protected DaemonSet desired(PubSubBroker broker, Context<PubSubBroker> context) {
    return AgentDaemonSet.of(broker, WorkflowInput.from(context).settings());
  }

  /**
   * The broker that loses a port conflict gets no DaemonSet. Its agents would wait for the port,
   * and take it during the other broker's next rollout.
   */
  static final class NoPortConflict implements Condition<DaemonSet, PubSubBroker> {
    @Override
    public boolean isMet(
        DependentResource<DaemonSet, PubSubBroker> dependent,
        PubSubBroker broker,
        Context<PubSubBroker> context) {
      return !WorkflowInput.from(context).hasPortConflict();
    }
  }
}
