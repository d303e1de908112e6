package io.kerncast.operator.reconcile;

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
import io.kerncast.operator.fleet.Fleet;
import io.kerncast.operator.fleet.Reason;
import io.kerncast.operator.fleet.Verdict;
import io.kerncast.operator.ledger.BrokerFacts;
import io.kerncast.operator.status.StatusWriter;
import io.kerncast.operator.udp.UdpTopics;
import io.kerncast.operator.workload.Workloads;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps a broker's DaemonSet as its spec asks, and its status as its agents report. */
final class BrokerReconciler implements Reconciler<PubSubBroker> {

  private static final Duration AFTER_REFUSAL = Duration.ofSeconds(30);

  // Malformed, forbidden or invalid: an answer about the DaemonSet, unlike an outage.
  private static final Set<Integer> REFUSALS = Set.of(400, 403, 422);

  private final Sources sources;
  private final Workloads workloads;
  private final UdpTopics udpTopics;
  private final StatusWriter status;
  private final String namespace;

  BrokerReconciler(
      Sources sources,
      Workloads workloads,
      UdpTopics udpTopics,
      StatusWriter status,
      String namespace) {
    this.sources = sources;
    this.workloads = workloads;
    this.udpTopics = udpTopics;
    this.status = status;
    this.namespace = namespace;
  }

  @Override
  public List<EventSource<?, PubSubBroker>> prepareEventSources(
      EventSourceContext<PubSubBroker> context) {
    var all = new ArrayList<>(FleetSource.all(namespace, context, sources.ledger()));
    all.add(
        sources.primary(
            context,
            broker -> {
              workloads.forget(broker.getMetadata().getName());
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
      workloads.delete(broker, facts.daemonSet());
    }
    Optional<Verdict> refusal = facts.portConflict().or(() -> apply(broker, facts.daemonSet()));
    Verdict degraded =
        fleet.degraded().isTrue()
            ? fleet.degraded()
            : UdpTopics.overflow(facts.udp()).orElse(fleet.degraded());
    status.write(
        broker,
        Map.of(Condition.READY, refusal.orElse(fleet.ready()), Condition.DEGRADED, degraded),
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
            refusal.map(_ -> AFTER_REFUSAL).stream(),
            udpTopics.mirror(broker, facts.udp()).stream())
        .min(Comparator.naturalOrder())
        .map(done::rescheduleAfter)
        .orElse(done);
  }

  private Optional<Verdict> apply(PubSubBroker broker, @Nullable DaemonSet live) {
    try {
      workloads.apply(broker, live);
      return Optional.empty();
    } catch (KubernetesClientException e) {
      if (e.getStatus() == null || !REFUSALS.contains(e.getCode())) {
        throw e;
      }
      return Optional.of(
          Reason.DAEMON_SET_REFUSED.because(String.valueOf(e.getStatus().getMessage())));
    }
  }
}
