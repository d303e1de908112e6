package io.kerncast.operator.index;

import io.fabric8.kubernetes.api.model.HasMetadata;
import org.jspecify.annotations.Nullable;

/** Identifies an object to reconcile. */
public record ResourceKey(
    Class<? extends HasMetadata> kind, @Nullable String namespace, String name) {
  public static ResourceKey to(HasMetadata object) {
    return new ResourceKey(
        object.getClass(), object.getMetadata().getNamespace(), object.getMetadata().getName());
  }

  @Override
  public String toString() {
    return kind.getSimpleName() + " " + (namespace == null ? "" : namespace + "/") + name;
  }
}
