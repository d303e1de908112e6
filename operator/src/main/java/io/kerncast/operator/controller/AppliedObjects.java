package io.kerncast.operator.controller;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Service;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Remembers the last apply of each object that one broker owns. The API server or an admission
 * webhook may store another value than was sent, such as 1536Mi for a volume of 1.5Gi. The SDK's
 * matcher takes that for an edit, and would apply the object again on every reconcile.
 */
final class AppliedObjects {
  private record Key(String kind, String name) {
    static Key of(HasMetadata object) {
      return new Key(object.getKind(), object.getMetadata().getName());
    }
  }

  private record Apply(HasMetadata sent, HasMetadata stored) {}

  private final Map<Key, Apply> lastApplies = new ConcurrentHashMap<>();

  void record(HasMetadata sent, HasMetadata stored) {
    lastApplies.put(Key.of(sent), new Apply(sent, stored));
  }

  /** Whether {@code desired} was the last thing applied, and nobody has edited the result. */
  boolean isUpToDate(HasMetadata actual, HasMetadata desired) {
    Apply last = lastApplies.get(Key.of(desired));
    return last != null
        && last.sent().equals(desired)
        && hasSameSpec(actual, last.stored())
        && actual
            .getMetadata()
            .getAnnotations()
            .entrySet()
            .containsAll(desired.getMetadata().getAnnotations().entrySet());
  }

  private static boolean hasSameSpec(HasMetadata actual, HasMetadata stored) {
    if (!actual.getMetadata().getUid().equals(stored.getMetadata().getUid())) {
      return false;
    }
    // A Service has no generation.
    return actual instanceof Service service
        ? service.getSpec().equals(((Service) stored).getSpec())
        : actual.getMetadata().getGeneration().equals(stored.getMetadata().getGeneration());
  }
}
