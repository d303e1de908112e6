package io.kerncast.operator.controller;

import io.javaoperatorsdk.operator.api.reconciler.Context;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.api.reconciler.UpdateControl;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.kerncast.crds.BrokerNode;
import io.kerncast.operator.agents.CleanupPods;
import io.kerncast.operator.agents.NodeCleanup;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Cleans a node's kernel and deletes its BrokerNode, once the broker is deleted or no longer
 * selects the node.
 */
final class NodeCleanupReconciler implements Reconciler<BrokerNode> {
  private static final Duration FAST_POLL = Duration.ofSeconds(1);
  private static final Duration SLOW_POLL = Duration.ofSeconds(30);

  private final IndexEventSources sources;
  private final CleanupPods cleanupPods;
  private final Map<String, Integer> pollsByUid = new ConcurrentHashMap<>();

  NodeCleanupReconciler(IndexEventSources sources, CleanupPods cleanupPods) {
    this.sources = sources;
    this.cleanupPods = cleanupPods;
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
    NodeCleanup cleanup = sources.index().cleanupOf(report).orElse(null);
    if (cleanup == null) {
      if (pollsByUid.containsKey(uid)) {
        cleanupPods.cancel(report);
        pollsByUid.remove(uid);
      }
    } else if (cleanup == NodeCleanup.DELETE_REPORT) {
      cleanupPods.deleteReport(report);
    } else {
      // A node that is down may stay down for days, so the polling slows down.
      int polls = pollsByUid.merge(uid, 1, Integer::sum);
      if (!cleanupPods.advance(report)) {
        return done.rescheduleAfter(polls < 60 ? FAST_POLL : SLOW_POLL);
      }
    }
    return done;
  }
}
