package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.subscriptions.RefusalReason;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Resolves Subscribers that select pods. Delivery All needs only this node's pods, which share one
 * watch. Delivery One needs the matching pods of all nodes, with one watch for each query.
 */
final class PodTargets {
  /** Each query costs every node a connection to the API server. */
  private static final int MAX_QUERIES = 256;

  private final Watches watches;
  private final String node;
  private final Consumer<String> markStale;
  private final Map<String, DesiredResource.ToPods> localSubscribers = new HashMap<>();
  private final SharedWatches<PodQuery, Watch<ReadyPod>> clusterWatches;
  private @Nullable Watch<ReadyPod> pods;

  /** {@code markStale} receives the uid of each Subscriber that must be resolved again. */
  PodTargets(Watches watches, String node, Consumer<String> markStale) {
    this.watches = watches;
    this.node = node;
    this.markStale = markStale;
    clusterWatches =
        new SharedWatches<>(MAX_QUERIES, watches::pods, watch -> List.of(watch), markStale);
  }

  /** Empty until the watch has synced. */
  Optional<ResolvedResource> resolve(DesiredResource.ToPods desired) {
    if (desired.isGroup()) {
      releaseLocal(desired.uid());
      return clusterWatches
          .acquire(desired.uid(), PodQuery.of(desired.namespace(), desired.target().selector()))
          .map(watch -> resolve(desired, watch))
          .orElseGet(
              () ->
                  Optional.of(
                      desired.refused(
                          RefusalReason.LIMIT_REACHED,
                          "a broker follows at most "
                              + MAX_QUERIES
                              + " pod selectors with delivery One")));
    }
    clusterWatches.release(desired.uid());
    localSubscribers.put(desired.uid(), desired);
    if (pods == null) {
      pods = watches.pods(node, change -> change.beforeAndAfter().forEach(this::onPodChange));
      var _ = pods.synced().thenRun(() -> localSubscribers.keySet().forEach(markStale));
    }
    return resolve(desired, pods);
  }

  private static Optional<ResolvedResource> resolve(
      DesiredResource.ToPods desired, Watch<ReadyPod> watch) {
    return watch.isSynced()
        ? Optional.of(ReadyPod.resolve(desired, watch.summaries().values()))
        : Optional.empty();
  }

  private void onPodChange(ReadyPod pod) {
    localSubscribers.values().stream()
        .filter(pod::isSelectedBy)
        .map(DesiredResource::uid)
        .forEach(markStale);
  }

  void release(String uid) {
    clusterWatches.release(uid);
    releaseLocal(uid);
  }

  private void releaseLocal(String uid) {
    if (localSubscribers.remove(uid) != null && localSubscribers.isEmpty() && pods != null) {
      pods.close();
      pods = null;
    }
  }
}
