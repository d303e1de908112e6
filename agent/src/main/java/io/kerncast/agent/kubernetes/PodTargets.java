package io.kerncast.agent.kubernetes;

import io.kerncast.crds.PodsTarget;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Follows this node's pods for as long as a Subscriber selects pods. */
final class PodTargets {
  private final Watches watches;
  private final String node;
  private final Consumer<String> stale;
  private final Map<String, Wish> users = new HashMap<>();
  private @Nullable Watch<ReadyPod> pods;

  /** {@code stale} is told the uid of a Subscriber that must be resolved again. */
  PodTargets(Watches watches, String node, Consumer<String> stale) {
    this.watches = watches;
    this.node = node;
    this.stale = stale;
  }

  /** Empty until the watch has synced. */
  Optional<Resolved> resolve(Wish wish, PodsTarget target) {
    users.put(wish.uid(), wish);
    if (pods == null) {
      pods = watches.pods(node, change -> change.both().forEach(this::changed));
      var _ = pods.synced().thenRun(() -> users.keySet().forEach(stale));
    }
    return pods.isSynced()
        ? Optional.of(ReadyPod.resolve(wish, target.port(), pods.summaries().values()))
        : Optional.empty();
  }

  private void changed(ReadyPod pod) {
    users.values().stream().filter(pod::isSelectedBy).map(Wish::uid).forEach(stale);
  }

  void release(String uid) {
    if (users.remove(uid) != null && users.isEmpty() && pods != null) {
      pods.close();
      pods = null;
    }
  }
}
