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
 * A bounded number of watches, each open for as long as a Subscriber needs it.
 *
 * @param <K> what Subscribers that can share have in common
 * @param <W> what is opened for them
 */
final class SharedWatches<K, W> {
  private record Shared<W>(W opened, Set<String> users) {}

  private final int limit;
  private final BiFunction<K, Runnable, W> open;
  private final Function<W, List<Watch<?>>> parts;
  private final Consumer<String> stale;
  private final Map<K, Shared<W>> byKey = new HashMap<>();
  private final Map<String, K> keysByUser = new HashMap<>();
  private final Set<String> overLimit = new HashSet<>();

  /**
   * Opens nothing yet.
   *
   * @param open is given what to run on each change
   * @param stale is told the uid of a Subscriber that must be resolved again
   */
  SharedWatches(
      int limit,
      BiFunction<K, Runnable, W> open,
      Function<W, List<Watch<?>>> parts,
      Consumer<String> stale) {
    this.limit = limit;
    this.open = open;
    this.parts = parts;
    this.stale = stale;
  }

  Set<String> users() {
    return keysByUser.keySet();
  }

  /** Gives up what the Subscriber had before. Empty if there is no room, until there is. */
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
    Runnable changed = () -> users.forEach(stale);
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
      overLimit.forEach(stale);
    }
  }
}
