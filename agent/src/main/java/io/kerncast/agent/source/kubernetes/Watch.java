package io.kerncast.agent.source.kubernetes;

import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/**
 * The summaries of the watched objects, by {@code namespace/name}. They are kept during an API
 * outage.
 */
record Watch<V>(Map<String, V> summaries, CompletableFuture<Void> synced, Runnable stop) {
  boolean isSynced() {
    return synced.isDone();
  }

  /** The summary, for a watch on a single object. */
  Optional<V> only() {
    return summaries.values().stream().findAny();
  }

  void close() {
    stop.run();
  }
}
