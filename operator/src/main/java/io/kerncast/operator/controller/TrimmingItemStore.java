package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.client.informers.cache.BasicItemStore;
import io.fabric8.kubernetes.client.informers.cache.Cache;
import java.util.List;

/**
 * An informer's store that saves memory by dropping fields that the operator never reads. Managed
 * fields and kubectl's annotation are most of a small object.
 */
final class TrimmingItemStore<R extends HasMetadata> extends BasicItemStore<R> {
  TrimmingItemStore() {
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
      // A node's status is large, because it lists the node's images.
      node.setStatus(null);
    }
    return super.put(key, object);
  }
}
