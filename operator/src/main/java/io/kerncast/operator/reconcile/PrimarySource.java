package io.kerncast.operator.reconcile;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.javaoperatorsdk.operator.processing.event.Event;
import io.javaoperatorsdk.operator.processing.event.ResourceID;
import io.javaoperatorsdk.operator.processing.event.source.AbstractEventSource;
import io.javaoperatorsdk.operator.processing.event.source.IndexerResourceCache;
import io.javaoperatorsdk.operator.processing.event.source.ResourceEventAware;
import io.kerncast.operator.ledger.Ledger;
import io.kerncast.operator.ledger.Ref;
import java.util.Set;
import java.util.function.Consumer;

/** Feeds a controller's own watch to the ledger, and lets the ledger wake that controller. */
final class PrimarySource<P extends HasMetadata> extends AbstractEventSource<Void, P>
    implements ResourceEventAware<P> {
  private final Feed feed;
  private final IndexerResourceCache<P> cache;
  private final Consumer<P> onDelete;

  PrimarySource(Ledger ledger, IndexerResourceCache<P> cache, Consumer<P> onDelete) {
    super(Void.class, "ledger");
    this.feed = new Feed(ledger);
    this.cache = cache;
    this.onDelete = onDelete;
  }

  void wake(Ref ref) {
    getEventHandler().handleEvent(new Event(new ResourceID(ref.name(), ref.namespace())));
  }

  @Override
  public void start() {
    feed.awaitCatchUp(() -> cache.keys().count());
    super.start();
  }

  @Override
  public void onResourceCreated(P object) {
    feed.added(object);
  }

  @Override
  public void onResourceUpdated(P after, P before) {
    feed.updated(before, after);
  }

  @Override
  public void onResourceDeleted(P object) {
    feed.deleted(object);
    onDelete.accept(object);
  }

  @Override
  public Set<Void> getSecondaryResources(P primary) {
    return Set.of();
  }
}
