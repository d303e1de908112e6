package io.kerncast.agent.source.kubernetes;
import io.kerncast.agent.subscriptions.RefusalReason;

import io.kerncast.crds.PodsTarget;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Follows pods for as long as a Subscriber selects them: this node's for delivery All, and those
 * that match anywhere for delivery One.
 */
final class PodTargets {
  /** Each takes a connection to the API server, from every node. */
  private static final int MAX_QUERIES = 256;

  private final Watches watches;
  private final String node;
  private final Consumer<String> stale;
  private final Map<String, DesiredResource.ToPods> users = new HashMap<>();
  private final SharedWatches<PodQuery, Watch<ReadyPod>> anywhere;
  private @Nullable Watch<ReadyPod> pods;

  /** {@code stale} is told the uid of a Subscriber that must be resolved again. */
  PodTargets(Watches watches, String node, Consumer<String> stale) {
    this.watches = watches;
    this.node = node;
    this.stale = stale;
    anywhere = new SharedWatches<>(MAX_QUERIES, watches::pods, watch -> List.of(watch), stale);
  }

  /** Empty until the watch has synced. */
  Optional<Resolved> resolve(DesiredResource.ToPods desired) {
    if (desired.isGroup()) {
      releaseHere(desired.uid());
      return anywhere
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
    anywhere.release(desired.uid());
    users.put(desired.uid(), desired);
    if (pods == null) {
      pods = watches.pods(node, change -> change.both().forEach(this::changed));
      var _ = pods.synced().thenRun(() -> users.keySet().forEach(stale));
    }
    return resolve(desired, pods);
  }

  private static Optional<Resolved> resolve(DesiredResource.ToPods desired, Watch<ReadyPod> watch) {
    return watch.isSynced()
        ? Optional.of(ReadyPod.resolve(desired, watch.summaries().values()))
        : Optional.empty();
  }

  private void changed(ReadyPod pod) {
    users.values().stream().filter(pod::isSelectedBy).map(DesiredResource::uid).forEach(stale);
  }

  void release(String uid) {
    anywhere.release(uid);
    releaseHere(uid);
  }

  private void releaseHere(String uid) {
    if (users.remove(uid) != null && users.isEmpty() && pods != null) {
      pods.close();
      pods = null;
    }
  }
}
