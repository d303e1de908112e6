package io.kerncast.operator.reconcile;

import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.kerncast.crds.BrokerNode;
import io.kerncast.operator.fleet.Departure;
import io.kerncast.operator.workload.Cleanup;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Sees a BrokerNode out once its broker is deleted or its node deselected. */
final class DepartureReconciler implements Reconciler<BrokerNode> {
  private static final Duration FIRST_POLL = Duration.ofSeconds(1);
  private static final Duration LAST_POLL = Duration.ofSeconds(30);

  private final Sources sources;
  private final Cleanup cleanup;
  private final Map<String, Integer> pollsByUid = new ConcurrentHashMap<>();

  DepartureReconciler(Sources sources, Cleanup cleanup) {
    this.sources = sources;
    this.cleanup = cleanup;
  }

  @Override
  public List<EventSource<?, BrokerNode>> prepareEventSources(
      EventSourceContext<BrokerNode> context) {
    return List.of(
        sources.primary(context, report -> pollsByUid.remove(report.getMetadata().getUid())));
  }

  @Override
  public UpdateControl<BrokerNode> reconcile(BrokerNode report, Context<BrokerNode> context) {
    String uid = report.getMetadata().getUid();
    UpdateControl<BrokerNode> done = UpdateControl.noUpdate();
    Departure departure = sources.ledger().departureOf(report).orElse(null);
    if (departure == null) {
      if (pollsByUid.containsKey(uid)) {
        cleanup.callOff(report);
        pollsByUid.remove(uid);
      }
    } else if (departure == Departure.FORGET) {
      cleanup.forget(report);
    } else {
      // A node that is down may take days, so the polls slow down.
      int polls = pollsByUid.merge(uid, 1, Integer::sum);
      if (!cleanup.advance(report)) {
        return done.rescheduleAfter(polls < 60 ? FIRST_POLL : LAST_POLL);
      }
    }
    return done;
  }
}
