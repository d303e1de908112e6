package io.kerncast.operator.reconcile;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.client.informers.cache.BasicItemStore;
import io.fabric8.kubernetes.client.informers.cache.Cache;
import java.util.List;

/** An informer's store that drops kubectl's bookkeeping, which is most of a small object. */
final class SlimStore<R extends HasMetadata> extends BasicItemStore<R> {
  SlimStore() {
    super(Cache::metaNamespaceKeyFunc);
  }

  @Override
  public R put(String key, R object) {
    object.getMetadata().setManagedFields(List.of());
    object
        .getMetadata()
        .getAnnotations()
        .remove("kubectl.kubernetes.io/last-applied-configuration");
    if (object instanceof Node node) {
      // Mostly its list of images.
      node.setStatus(null);
    }
    return super.put(key, object);
  }
}
