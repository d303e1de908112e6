package io.kerncast.operator.controller;

import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.kerncast.crds.Condition;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerStatus;
import io.kerncast.operator.agents.AgentDaemonSet;
import io.kerncast.operator.agents.AgentSettings;
import io.kerncast.operator.agents.AgentsStatus;
import io.kerncast.operator.agents.Applier;
import io.kerncast.operator.edge.Edges;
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
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Reconciles a broker's DaemonSet and edges with its spec, and its status with its agents' reports.
 */
final class BrokerReconciler implements Reconciler<PubSubBroker> {

  private static final Duration RETRY_AFTER_REFUSAL = Duration.ofSeconds(30);

  private final IndexEventSources sources;
  private final Applier applier;
  private final Edges edges;
  private final UdpTopics udpTopics;
  private final StatusWriter status;
  private final AgentSettings settings;
  private volatile @Nullable EdgeSources edgeSources;

  BrokerReconciler(
      IndexEventSources sources,
      Applier applier,
      UdpTopics udpTopics,
      StatusWriter status,
      AgentSettings settings) {
    this.sources = sources;
    this.applier = applier;
    this.edges = new Edges(applier, settings);
    this.udpTopics = udpTopics;
    this.status = status;
    this.settings = settings;
  }

  @Override
  public List<EventSource<?, PubSubBroker>> prepareEventSources(
      EventSourceContext<PubSubBroker> context) {
    var all = new ArrayList<>(IndexedInformer.all(settings.namespace(), context, sources.index()));
    edgeSources = EdgeSources.in(settings.namespace(), context);
    all.addAll(edgeSources.all());
    all.add(
        sources.primary(
            context,
            broker -> {
              applier.forget(broker.getMetadata().getName());
              udpTopics.forget(broker.getMetadata().getName());
            }));
    return all;
  }

  @Override
  public UpdateControl<PubSubBroker> reconcile(PubSubBroker broker, Context<PubSubBroker> context) {
    ObservedBroker observed = sources.index().observe(broker).orElse(null);
    if (observed == null) {
      return UpdateControl.noUpdate();
    }
    AgentsStatus agents = observed.agents();
    // In a conflict, an agent that waited for the port would take it in the other's next rollout.
    if (observed.portConflict().isPresent() && observed.daemonSet() != null) {
      applier.delete(broker.getMetadata().getName(), observed.daemonSet());
    }
    Optional<ConditionValue> refusal =
        observed.portConflict().or(() -> apply(broker, observed.daemonSet()));
    ConditionValue degraded =
        agents.degraded().isTrue()
            ? agents.degraded()
            : UdpTopics.limitExceeded(observed.udp()).orElse(agents.degraded());
    Map<String, ConditionValue> values =
        new HashMap<>(
            Map.of(Condition.READY, refusal.orElse(agents.ready()), Condition.DEGRADED, degraded));
    Optional<ConditionValue> edge =
        edges.reconcile(broker, requireNonNull(edgeSources).of(broker), observed.portConflict());
    edge.ifPresent(value -> values.put(Condition.EDGE_READY, value));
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
                conditions));

    UpdateControl<PubSubBroker> done = UpdateControl.noUpdate();
    // No watch tells when a quota or an admission policy relents.
    return Stream.concat(
            refusal
                .or(() -> edge.filter(ConditionReason.EDGE_REFUSED::matches))
                .map(_ -> RETRY_AFTER_REFUSAL)
                .stream(),
            udpTopics.reconcile(broker, observed.udp()).stream())
        .min(Comparator.naturalOrder())
        .map(done::rescheduleAfter)
        .orElse(done);
  }

  private Optional<ConditionValue> apply(PubSubBroker broker, @Nullable DaemonSet live) {
    try {
      applier.apply(broker.getMetadata().getName(), AgentDaemonSet.of(broker, settings), live);
      return Optional.empty();
    } catch (KubernetesClientException e) {
      return Optional.of(
          ConditionReason.DAEMON_SET_REFUSED.withMessage(
              Applier.refusalIn(e).orElseThrow(() -> e)));
    }
  }
}
