package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.javaoperatorsdk.operator.api.config.informer.InformerEventSourceConfiguration;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.processing.event.source.informer.InformerEventSource;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.index.ClusterIndex;
import java.util.Set;

/** Watches DaemonSets, pods, nodes or namespaces for the index, which decides what to reconcile. */
final class IndexedInformer<R extends HasMetadata> extends InformerEventSource<R, PubSubBroker> {
  private final IndexUpdater updater;

  IndexedInformer(
      InformerEventSourceConfiguration.Builder<R> watch,
      EventSourceContext<PubSubBroker> context,
      ClusterIndex index) {
    super(watch.withSecondaryToPrimaryMapper(_ -> Set.of()).build(), context);
    this.updater = new IndexUpdater(index);
  }

  // The SDK's handlers take this object's lock, so waiting for them with the lock would deadlock.
  @SuppressWarnings("UnsynchronizedOverridesSynchronized")
  @Override
  public void start() {
    super.start();
    updater.awaitCatchUp(() -> keys().count());
  }

  // Each handler calls the SDK's first, which evicts the copy that it cached after its own write.
  @Override
  public void onAdd(R object) {
    super.onAdd(object);
    updater.added(object);
  }

  @Override
  public void onUpdate(R before, R after) {
    super.onUpdate(before, after);
    updater.updated(before, after);
  }

  @Override
  public void onDelete(R object, boolean finalStateUnknown) {
    super.onDelete(object, finalStateUnknown);
    updater.deleted(object);
  }
}
