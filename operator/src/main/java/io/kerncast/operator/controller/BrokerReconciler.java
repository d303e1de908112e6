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

/**
 * Reconciles the objects that a broker owns with its spec, and its status with its agents' reports.
 */
@Workflow(
    explicitInvocation = true,
    handleExceptionsInReconciler = true,
    dependents = {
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
    writeStatus(broker, observed, problem.orElse(observed.agents().ready()), edgeReady);

    // No watch tells when a quota or an admission policy stops refusing an object.
    Optional<Duration> retry =
        problem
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
            BrokerInformers.edgePods(context),
            appliedByBroker.computeIfAbsent(
                broker.getMetadata().getName(), _ -> new AppliedObjects()));
    return new WorkflowConditions(input.runWorkflow(context), observed.portConflict());
  }

  private void writeStatus(
      PubSubBroker broker,
      ObservedBroker observed,
      ConditionValue ready,
      Optional<ConditionValue> edgeReady) {
    AgentsStatus agents = observed.agents();
    ConditionValue degraded =
        agents.degraded().isTrue()
            ? agents.degraded()
            : UdpTopics.limitExceeded(observed.udp()).orElse(agents.degraded());
    Map<String, ConditionValue> values =
        new HashMap<>(Map.of(Condition.READY, ready, Condition.DEGRADED, degraded));
    edgeReady.ifPresent(value -> values.put(Condition.EDGE_READY, value));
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
                null,
                List.of(),
                List.of(),
                conditions));
  }
}
