package io.kerncast.operator.controller;

import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.api.reconciler.Workflow;
import io.javaoperatorsdk.operator.api.reconciler.dependent.Dependent;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.kerncast.crds.Condition;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerStatus;
import io.kerncast.crds.ServiceStatus;
import io.kerncast.operator.agents.AgentSettings;
import io.kerncast.operator.agents.AgentsStatus;
import io.kerncast.operator.index.ObservedBroker;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import io.kerncast.operator.status.StatusWriter;
import io.kerncast.operator.udp.UdpTopics;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reconciles the objects that a broker owns with its spec, and its status with its agents' reports.
 */
@Workflow(
    explicitInvocation = true,
    handleExceptionsInReconciler = true,
    dependents = {
      @Dependent(
          type = AgentServiceDependent.class,
          useEventSourceWithName = BrokerInformers.AGENT_SERVICES),
      @Dependent(
          type = AgentDaemonSetDependent.class,
          useEventSourceWithName = BrokerInformers.DAEMON_SETS,
          reconcilePrecondition = AgentDaemonSetDependent.NoPortConflict.class),
      @Dependent(
          name = "edges",
          type = EdgeStatefulSetDependent.class,
          useEventSourceWithName = BrokerInformers.STATEFUL_SETS,
          reconcilePrecondition = EdgeStatefulSetDependent.EdgeRequested.class,
          readyPostcondition = EdgeStatefulSetDependent.Applied.class),
      @Dependent(
          type = EdgeServiceDependent.class,
          useEventSourceWithName = BrokerInformers.SERVICES,
          dependsOn = "edges"),
      @Dependent(
          type = EdgeHeadlessServiceDependent.class,
          useEventSourceWithName = BrokerInformers.SERVICES,
          dependsOn = "edges")
    })
final class BrokerReconciler implements Reconciler<PubSubBroker> {
  private static final Duration RETRY_AFTER_REFUSAL = Duration.ofSeconds(30);

  private final IndexEventSources sources;
  private final UdpTopics udpTopics;
  private final StatusWriter status;
  private final AgentSettings settings;
  private final Map<String, AppliedObjects> appliedByBroker = new ConcurrentHashMap<>();

  BrokerReconciler(
      IndexEventSources sources, UdpTopics udpTopics, StatusWriter status, AgentSettings settings) {
    this.sources = sources;
    this.udpTopics = udpTopics;
    this.status = status;
    this.settings = settings;
  }

  @Override
  public List<EventSource<?, PubSubBroker>> prepareEventSources(
      EventSourceContext<PubSubBroker> context) {
    var all =
        new ArrayList<>(BrokerInformers.create(settings.namespace(), context, sources.index()));
    all.add(
        sources.primary(
            context,
            broker -> {
              appliedByBroker.remove(broker.getMetadata().getName());
              status.forget(broker);
              udpTopics.forget(broker.getMetadata().getName());
            }));
    return all;
  }

  @Override
  public UpdateControl<PubSubBroker> reconcile(PubSubBroker broker, Context<PubSubBroker> context) {
    UpdateControl<PubSubBroker> done = UpdateControl.noUpdate();
    ObservedBroker observed = sources.index().observe(broker).orElse(null);
    if (observed == null) {
      return done;
    }
    WorkflowConditions workflow = runWorkflow(broker, observed, context);
    Optional<ConditionValue> problem = workflow.daemonSetProblem();
    Optional<ConditionValue> edgeReady =
        workflow.edgeReady(broker, EdgeStatefulSetDependent.health(context));
    Map<String, ConditionValue> conditions = new HashMap<>();
    conditions.put(Condition.READY, problem.orElse(observed.agents().ready()));
    conditions.put(Condition.DEGRADED, degraded(observed, workflow));
    edgeReady.ifPresent(value -> conditions.put(Condition.EDGE_READY, value));
    writeStatus(broker, observed, AgentServiceDependent.status(context).orElse(null), conditions);

    // No watch tells when a quota or an admission policy stops refusing an object.
    Optional<Duration> retry =
        problem
            .or(workflow::serviceProblem)
            .or(() -> edgeReady.filter(ConditionReason.EDGE_REFUSED::matches))
            .map(_ -> RETRY_AFTER_REFUSAL);
    return Stream.concat(retry.stream(), udpTopics.reconcile(broker, observed.udp()).stream())
        .min(Comparator.naturalOrder())
        .map(done::rescheduleAfter)
        .orElse(done);
  }

  private WorkflowConditions runWorkflow(
      PubSubBroker broker, ObservedBroker observed, Context<PubSubBroker> context) {
    var input =
        new WorkflowInput(
            settings,
            observed.portConflict().isPresent(),
            observed.serviceName(),
            BrokerInformers.edgePods(context),
            appliedByBroker.computeIfAbsent(
                broker.getMetadata().getName(), _ -> new AppliedObjects()));
    return new WorkflowConditions(input.runWorkflow(context), observed.portConflict());
  }

  private static ConditionValue degraded(ObservedBroker observed, WorkflowConditions workflow) {
    ConditionValue agents = observed.agents().degraded();
    return workflow
        .serviceProblem()
        .or(() -> agents.isTrue() ? Optional.empty() : UdpTopics.limitExceeded(observed.udp()))
        .orElse(agents);
  }

  private void writeStatus(
      PubSubBroker broker,
      ObservedBroker observed,
      @Nullable ServiceStatus service,
      Map<String, ConditionValue> values) {
    AgentsStatus agents = observed.agents();
    status.write(
        broker,
        values,
        (generation, conditions) ->
            new PubSubBrokerStatus(
                generation,
                agents.nodes(),
                agents.readyNodes(),
                agents.path().orElse(null),
                observed.peers(),
                service,
                agents.lostNodes(),
                observed.filters(),
                conditions));
  }
}
