package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.Pod;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.processing.dependent.workflow.WorkflowReconcileResult;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.agents.AgentSettings;
import java.util.List;

/**
 * What one reconcile of a broker passes to the dependent resources. The SDK creates those from
 * their classes, so they take no constructor arguments.
 */
record WorkflowInput(
    AgentSettings settings,
    boolean hasPortConflict,
    String serviceName,
    List<Pod> edgePods,
    AppliedObjects applied) {

  static WorkflowInput from(Context<PubSubBroker> context) {
    return context
        .managedWorkflowAndDependentResourceContext()
        .getMandatory(WorkflowInput.class, WorkflowInput.class);
  }

  WorkflowReconcileResult runWorkflow(Context<PubSubBroker> context) {
    var workflow = context.managedWorkflowAndDependentResourceContext();
    workflow.put(WorkflowInput.class, this);
    return workflow.reconcileManagedWorkflow();
  }
}
