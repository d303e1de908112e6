package io.kerncast.agent.source.kubernetes;

import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** Resolves Subscribers that select pods from one watch, which is open while any of them exists. */
final class PodTargets {
  private record OpenWatch(Watch<ReadyPod> watch, GroupedMap<ReadyPod> podsByNamespace) {}

  private final Function<Consumer<SummaryStore.Change<ReadyPod>>, Watch<ReadyPod>> watchPods;
  private final Consumer<String> markStale;
  private final Map<String, String> namespaceByUid = new HashMap<>();
  private final GroupedMap<DesiredResource.ToPods> subscribersByNamespace = new GroupedMap<>();
  private @Nullable OpenWatch open;

  /** {@code markStale} receives the uid of each Subscriber that must be resolved again. */
  PodTargets(
      Function<Consumer<SummaryStore.Change<ReadyPod>>, Watch<ReadyPod>> watchPods,
      Consumer<String> markStale) {
    this.watchPods = watchPods;
    this.markStale = markStale;
  }

  /** Empty until the watch has synced. */
  Optional<ResolvedResource> resolve(DesiredResource.ToPods desired) {
    namespaceByUid.put(desired.uid(), desired.namespace());
    subscribersByNamespace.put(desired.namespace(), desired.uid(), desired);
    if (open == null) {
      open = openWatch();
    }
    return open.watch().isSynced()
        ? Optional.of(ReadyPod.resolve(desired, open.podsByNamespace().get(desired.namespace())))
        : Optional.empty();
  }

  /** Each watch gets its own index, since events of a closed watch may still be queued. */
  private OpenWatch openWatch() {
    var pods = new GroupedMap<ReadyPod>();
    Watch<ReadyPod> watch =
        watchPods.apply(
            change -> {
              pods.apply(change, ReadyPod::namespace);
              change.beforeAndAfter().forEach(this::onPodChange);
            });
    var _ = watch.synced().thenRun(() -> namespaceByUid.keySet().forEach(markStale));
    return new OpenWatch(watch, pods);
  }

  private void onPodChange(ReadyPod pod) {
    subscribersByNamespace.get(pod.namespace()).stream()
        .filter(pod::isSelectedBy)
        .map(DesiredResource::uid)
        .forEach(markStale);
  }

  void release(String uid) {
    String namespace = namespaceByUid.remove(uid);
    if (namespace != null) {
      subscribersByNamespace.remove(namespace, uid);
    }
    if (namespaceByUid.isEmpty() && open != null) {
      open.watch().close();
      open = null;
    }
  }
}
