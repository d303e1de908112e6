package io.kerncast.operator.reconcile;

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
import io.kerncast.operator.edge.Edges;
import io.kerncast.operator.fleet.Fleet;
import io.kerncast.operator.fleet.Reason;
import io.kerncast.operator.fleet.Verdict;
import io.kerncast.operator.ledger.BrokerFacts;
import io.kerncast.operator.status.StatusWriter;
import io.kerncast.operator.udp.UdpTopics;
import io.kerncast.operator.workload.AgentDaemonSet;
import io.kerncast.operator.workload.AgentSettings;
import io.kerncast.operator.workload.Applier;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps a broker's DaemonSet and edges as its spec asks, and its status as its agents report. */
final class BrokerReconciler implements Reconciler<PubSubBroker> {

  private static final Duration AFTER_REFUSAL = Duration.ofSeconds(30);

  private final Sources sources;
  private final Applier applier;
  private final Edges edges;
  private final UdpTopics udpTopics;
  private final StatusWriter status;
  private final AgentSettings settings;
  private volatile @Nullable EdgeSources edgeSources;

  BrokerReconciler(
      Sources sources,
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
    var all = new ArrayList<>(FleetSource.all(settings.namespace(), context, sources.ledger()));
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
    BrokerFacts facts = sources.ledger().factsOf(broker).orElse(null);
    if (facts == null) {
      return UpdateControl.noUpdate();
    }
    Fleet fleet = facts.fleet();
    // In a conflict, an agent that waited for the port would take it in the other's next rollout.
    if (facts.portConflict().isPresent() && facts.daemonSet() != null) {
      applier.delete(broker.getMetadata().getName(), facts.daemonSet());
    }
    Optional<Verdict> refusal = facts.portConflict().or(() -> apply(broker, facts.daemonSet()));
    Verdict degraded =
        fleet.degraded().isTrue()
            ? fleet.degraded()
            : UdpTopics.overflow(facts.udp()).orElse(fleet.degraded());
    Map<String, Verdict> verdicts =
        new HashMap<>(
            Map.of(Condition.READY, refusal.orElse(fleet.ready()), Condition.DEGRADED, degraded));
    Optional<Verdict> edge =
        edges.reconcile(broker, requireNonNull(edgeSources).of(broker), facts.portConflict());
    edge.ifPresent(verdict -> verdicts.put(Condition.EDGE_READY, verdict));
    status.write(
        broker,
        verdicts,
        (generation, conditions) ->
            new PubSubBrokerStatus(
                generation,
                fleet.nodes(),
                fleet.readyNodes(),
                fleet.path().orElse(null),
                facts.peers(),
                conditions));

    UpdateControl<PubSubBroker> done = UpdateControl.noUpdate();
    // No watch tells when a quota or an admission policy relents.
    return Stream.concat(
            refusal
                .or(() -> edge.filter(Reason.EDGE_REFUSED::isOf))
                .map(_ -> AFTER_REFUSAL)
                .stream(),
            udpTopics.mirror(broker, facts.udp()).stream())
        .min(Comparator.naturalOrder())
        .map(done::rescheduleAfter)
        .orElse(done);
  }

  private Optional<Verdict> apply(PubSubBroker broker, @Nullable DaemonSet live) {
    try {
      applier.apply(broker.getMetadata().getName(), AgentDaemonSet.of(broker, settings), live);
      return Optional.empty();
    } catch (KubernetesClientException e) {
      return Optional.of(
          Reason.DAEMON_SET_REFUSED.because(Applier.refusalIn(e).orElseThrow(() -> e)));
    }
  }
}
