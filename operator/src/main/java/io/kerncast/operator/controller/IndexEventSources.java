package io.kerncast.operator.controller;

import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.javaoperatorsdk.operator.api.reconciler.EventSourceContext;
import io.javaoperatorsdk.operator.processing.event.source.EventSource;
import io.kerncast.operator.index.ClusterIndex;
import io.kerncast.operator.index.ResourceKey;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;

/** Connects the one index to the controllers of all four kinds. */
final class IndexEventSources {
  private final Map<Class<?>, IndexEventSource<?>> byKind = new ConcurrentHashMap<>();
  private final ClusterIndex index;

  IndexEventSources(String operatorNamespace) {
    index = new ClusterIndex(operatorNamespace, this::enqueue);
  }

  ClusterIndex index() {
    return index;
  }

  void enqueue(ResourceKey key) {
    sourceOf(key).enqueue(key);
  }

  boolean exists(ResourceKey key) {
    return sourceOf(key).contains(key);
  }

  private IndexEventSource<?> sourceOf(ResourceKey key) {
    return requireNonNull(byKind.get(key.kind()));
  }

  <P extends HasMetadata> EventSource<?, P> primary(
      EventSourceContext<P> context, Consumer<P> onDelete) {
    var source = new IndexEventSource<>(index, context.getPrimaryCache(), onDelete);
    byKind.put(context.getPrimaryResourceClass(), source);
    return source;
  }
}
