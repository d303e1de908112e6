package io.kerncast.operator.ledger;

import io.fabric8.kubernetes.api.model.HasMetadata;
import org.jspecify.annotations.Nullable;

/** Names an object to reconcile. */
public record Ref(Class<? extends HasMetadata> kind, @Nullable String namespace, String name) {
  public static Ref to(HasMetadata object) {
    return new Ref(
        object.getClass(), object.getMetadata().getNamespace(), object.getMetadata().getName());
  }

  @Override
  public String toString() {
    return kind.getSimpleName() + " " + (namespace == null ? "" : namespace + "/") + name;
  }
}
