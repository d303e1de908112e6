package io.kerncast.agent.source.kubernetes;

import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;

/** Summaries of some objects, by {@code namespace/name}. They outlast an outage of the API. */
record Watch<V>(Map<String, V> summaries, CompletableFuture<Void> synced, Runnable stop) {
  boolean isSynced() {
    return synced.isDone();
  }

  /** For a watch on one name. */
  Optional<V> only() {
    return summaries.values().stream().findAny();
  }

  void close() {
    stop.run();
  }
}
