package io.kerncast.agent.source.kubernetes;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import java.util.function.Function;

/**
 * A bounded, reference-counted set of watches. Each stays open while some Subscriber uses it.
 *
 * @param <K> the key by which Subscribers share a watch
 * @param <W> the watch, or group of watches, for one key
 */
final class SharedWatches<K, W> {
  private record Shared<W>(W opened, Set<String> users) {}

  private final int limit;
  private final BiFunction<K, Runnable, W> open;
  private final Function<W, List<Watch<?>>> parts;
  private final Consumer<String> markStale;
  private final Map<K, Shared<W>> byKey = new HashMap<>();
  private final Map<String, K> keysByUser = new HashMap<>();
  private final Set<String> overLimit = new HashSet<>();

  /**
   * Creates an empty set.
   *
   * @param open opens the watches for a key, given a listener for their changes
   * @param markStale receives the uid of each Subscriber that must be resolved again
   */
  SharedWatches(
      int limit,
      BiFunction<K, Runnable, W> open,
      Function<W, List<Watch<?>>> parts,
      Consumer<String> markStale) {
    this.limit = limit;
    this.open = open;
    this.parts = parts;
    this.markStale = markStale;
  }

  Set<String> users() {
    return keysByUser.keySet();
  }

  /**
   * Returns the watches for the key, and releases the Subscriber's previous key. Returns empty at
   * the limit; the Subscriber is then marked stale when a watch closes.
   */
  Optional<W> acquire(String uid, K key) {
    if (!key.equals(keysByUser.get(uid))) {
      release(uid);
    }
    if (!byKey.containsKey(key) && byKey.size() >= limit) {
      overLimit.add(uid);
      return Optional.empty();
    }
    Shared<W> shared = byKey.computeIfAbsent(key, this::start);
    shared.users().add(uid);
    keysByUser.put(uid, key);
    return Optional.of(shared.opened());
  }

  private Shared<W> start(K key) {
    Set<String> users = new HashSet<>();
    Runnable changed = () -> users.forEach(markStale);
    W opened = open.apply(key, changed);
    var _ =
        CompletableFuture.allOf(
                parts.apply(opened).stream()
                    .map(Watch::synced)
                    .toArray(CompletableFuture<?>[]::new))
            .thenRun(changed);
    return new Shared<>(opened, users);
  }

  void release(String uid) {
    overLimit.remove(uid);
    K key = keysByUser.remove(uid);
    Shared<W> shared = byKey.get(key);
    if (shared != null && shared.users().remove(uid) && shared.users().isEmpty()) {
      byKey.remove(key);
      parts.apply(shared.opened()).forEach(Watch::close);
      overLimit.forEach(markStale);
    }
  }
}
