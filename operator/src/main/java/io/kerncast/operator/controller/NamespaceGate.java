package io.kerncast.operator.controller;

import static java.util.Objects.requireNonNull;

import io.kerncast.operator.index.ResourceKey;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedSet;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Limits how many reconciles of one namespace run at once, so that its backlog cannot occupy every
 * thread. The other objects are parked, and each reconcile that ends enqueues the next of them.
 */
final class NamespaceGate {
  private static final class Backlog {
    int running;
    final SequencedSet<ResourceKey> parked = new LinkedHashSet<>();
    // Enqueued again, but not yet back. Each owes the next parked object its turn.
    final Set<ResourceKey> woken = new HashSet<>();
  }

  private final int limit;
  private final Predicate<ResourceKey> exists;
  private final Consumer<ResourceKey> queue;
  private final Map<@Nullable String, Backlog> byNamespace = new HashMap<>();

  /** {@code exists} must turn false before {@link #onDeleted} is called for that object. */
  NamespaceGate(int limit, Predicate<ResourceKey> exists, Consumer<ResourceKey> queue) {
    this.limit = limit;
    this.exists = exists;
    this.queue = queue;
  }

  /** Runs the reconcile now, or parks the object and returns empty. */
  <T> Optional<T> runOrPark(ResourceKey key, Supplier<T> reconcile) {
    if (!enter(key)) {
      return Optional.empty();
    }
    try {
      return Optional.of(reconcile.get());
    } finally {
      leave(key);
    }
  }

  /** A deleted object is never reconciled, so its turn goes to the next. */
  synchronized void onDeleted(ResourceKey key) {
    Backlog backlog = byNamespace.get(key.namespace());
    if (backlog != null && backlog.woken.remove(key)) {
      wakeNext(key.namespace(), backlog);
    }
  }

  private synchronized boolean enter(ResourceKey key) {
    Backlog backlog = byNamespace.computeIfAbsent(key.namespace(), _ -> new Backlog());
    boolean hadItsTurn = backlog.woken.remove(key);
    if (backlog.running < limit) {
      backlog.parked.remove(key);
      backlog.running++;
      return true;
    }
    if (hadItsTurn) {
      backlog.parked.addFirst(key);
    } else {
      backlog.parked.add(key);
    }
    return false;
  }

  private synchronized void leave(ResourceKey key) {
    Backlog backlog = requireNonNull(byNamespace.get(key.namespace()));
    backlog.running--;
    wakeNext(key.namespace(), backlog);
  }

  private void wakeNext(@Nullable String namespace, Backlog backlog) {
    while (!backlog.parked.isEmpty() && backlog.running + backlog.woken.size() < limit) {
      ResourceKey next = backlog.parked.removeFirst();
      if (exists.test(next)) {
        backlog.woken.add(next);
        queue.accept(next);
      }
    }
    if (backlog.running == 0 && backlog.woken.isEmpty()) {
      byNamespace.remove(namespace);
    }
  }
}
