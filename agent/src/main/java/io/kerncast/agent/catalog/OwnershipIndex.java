package io.kerncast.agent.catalog;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredTopic;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiConsumer;

/** Finds the owner of a name, channel or port: the oldest Topic that asks for it. */
final class OwnershipIndex<K> {
  private final Map<K, List<DeclaredTopic>> claims = new HashMap<>();

  void add(K key, DeclaredTopic topic) {
    List<DeclaredTopic> candidates = claims.computeIfAbsent(key, _ -> new ArrayList<>(1));
    int place = Collections.binarySearch(candidates, topic, DeclaredResource.OLDEST_FIRST);
    candidates.add(place < 0 ? -place - 1 : place, topic);
  }

  void remove(K key, DeclaredTopic topic) {
    List<DeclaredTopic> candidates = claims.get(key);
    if (candidates != null && candidates.remove(topic) && candidates.isEmpty()) {
      claims.remove(key);
    }
  }

  Optional<DeclaredTopic> owner(K key) {
    return Optional.ofNullable(claims.get(key)).map(List::getFirst);
  }

  Map<K, DeclaredTopic> owners() {
    Map<K, DeclaredTopic> owners = new HashMap<>();
    claims.forEach((key, candidates) -> owners.put(key, candidates.getFirst()));
    return owners;
  }

  /** Passes each Topic that does not own its key, together with the owner. */
  void forEachLoser(BiConsumer<DeclaredTopic, DeclaredTopic> action) {
    for (List<DeclaredTopic> candidates : claims.values()) {
      for (int i = 1; i < candidates.size(); i++) {
        action.accept(candidates.get(i), candidates.getFirst());
      }
    }
  }
}
