package io.kerncast.agent.source.kubernetes;

import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Resolves Subscribers that select pods from one watch. The first of them opens it, and it stays
 * open, or a Subscriber that comes and goes would make every agent list the pods again each time.
 */
final class PodTargets {

  private final Function<Consumer<SummaryStore.Change<ReadyPod>>, Watch<ReadyPod>> watchPods;
  private final Consumer<String> markStale;
  private final Map<String, String> namespaceByUid = new HashMap<>();
  private final GroupedMap<DesiredResource.ToPods> subscribersByNamespace = new GroupedMap<>();
  private final GroupedMap<ReadyPod> podsByNamespace = new GroupedMap<>();
  private @Nullable Watch<ReadyPod> watch;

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
    if (watch == null) {
      watch =
          watchPods.apply(
              change -> {
                podsByNamespace.apply(change, ReadyPod::namespace);
                change.beforeAndAfter().forEach(this::onPodChange);
              });
      var _ = watch.synced().thenRun(() -> namespaceByUid.keySet().forEach(markStale));
    }
    return watch.isSynced()
        ? Optional.of(ReadyPod.resolve(desired, podsByNamespace.get(desired.namespace())))
        : Optional.empty();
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
  }
}
