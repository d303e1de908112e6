package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.javaoperatorsdk.operator.processing.event.Event;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.javaoperatorsdk.operator.processing.event.source.AbstractEventSource;
import io.javaoperatorsdk.operator.processing.event.source.IndexerResourceCache;
import io.javaoperatorsdk.operator.processing.event.source.ResourceEventAware;
import io.kerncast.operator.index.ClusterIndex;
import io.kerncast.operator.index.ResourceKey;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Passes a controller's primary resources to the index, and the index's reconcile requests to that
 * controller.
 */
final class IndexEventSource<P extends HasMetadata> extends AbstractEventSource<Void, P>
    implements ResourceEventAware<P> {
  private final IndexUpdater updater;
  private final IndexerResourceCache<P> cache;
  private final Consumer<P> onDelete;

  IndexEventSource(ClusterIndex index, IndexerResourceCache<P> cache, Consumer<P> onDelete) {
    super(Void.class, "index");
    this.updater = new IndexUpdater(index);
    this.cache = cache;
    this.onDelete = onDelete;
  }

  void enqueue(ResourceKey key) {
    getEventHandler().handleEvent(new Event(new ResourceID(key.name(), key.namespace())));
  }

  /** The SDK does not reconcile an object that only waits for its finalizers, so that is gone. */
  boolean contains(ResourceKey key) {
    return cache
        .get(new ResourceID(key.name(), key.namespace()))
        .filter(object -> !object.isMarkedForDeletion())
        .isPresent();
  }

  @Override
  public void start() {
    updater.awaitCatchUp(() -> cache.keys().count());
    super.start();
  }

  @Override
  public void onResourceCreated(P object) {
    updater.added(object);
  }

  @Override
  public void onResourceUpdated(P after, P before) {
    updater.updated(before, after);
    if (after.isMarkedForDeletion()) {
      onDelete.accept(after);
    }
  }

  @Override
  public void onResourceDeleted(P object) {
    updater.deleted(object);
    onDelete.accept(object);
  }

  @Override
  public Set<Void> getSecondaryResources(P primary) {
    return Set.of();
  }
}
