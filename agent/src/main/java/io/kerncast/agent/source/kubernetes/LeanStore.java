package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.fabric8.kubernetes.client.informers.cache.Cache;
import io.fabric8.kubernetes.client.informers.cache.ItemStore;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * An informer's store that keeps a summary of each object, and tells only of summaries that
 * changed. The informer calls it as it reads, so no queue of whole objects builds up, and all has
 * been told by the time it has synced.
 */
final class LeanStore<T extends HasMetadata, V> implements ItemStore<T> {
  /** One object's summary before and after; null where it did not exist. */
  record Change<V>(String key, @Nullable V before, @Nullable V after) {
    Stream<V> both() {
      return Stream.concat(Stream.ofNullable(before), Stream.ofNullable(after));
    }
  }

  private final Map<String, V> summaries = new ConcurrentHashMap<>();
  private final Supplier<T> blank;
  private final Function<T, Optional<V>> summarise;
  private final Consumer<Change<V>> listener;

  /** An object that has no summary is treated as absent. */
  LeanStore(Supplier<T> blank, Function<T, Optional<V>> summarise, Consumer<Change<V>> listener) {
    this.blank = blank;
    this.summarise = summarise;
    this.listener = listener;
  }

  Map<String, V> summaries() {
    return summaries;
  }

  @Override
  public String getKey(T object) {
    return Cache.metaNamespaceKeyFunc(object);
  }

  @Override
  public @Nullable T put(String key, T object) {
    // The informer holds all pages of a list until it has the last, and this is most of their size.
    object.getMetadata().setManagedFields(List.of());
    object.getMetadata().setAnnotations(Map.of());
    set(key, summarise.apply(object).orElse(null));
    return null;
  }

  @Override
  public @Nullable T remove(String key) {
    set(key, null);
    return null;
  }

  private void set(String key, @Nullable V after) {
    V before = summaries.get(key);
    if (!Objects.equals(before, after)) {
      summaries.compute(key, (_, _) -> after);
      listener.accept(new Change<>(key, before, after));
    }
  }

  @Override
  public Stream<String> keySet() {
    return summaries.keySet().stream();
  }

  /** Names only: the informer needs no more to find what was deleted during a gap in its watch. */
  @Override
  public Stream<T> values() {
    return keySet().map(this::named);
  }

  @Override
  public @Nullable T get(String key) {
    return summaries.containsKey(key) ? named(key) : null;
  }

  private T named(String key) {
    int slash = key.indexOf('/');
    var metadata = new ObjectMeta();
    metadata.setNamespace(slash < 0 ? null : key.substring(0, slash));
    metadata.setName(key.substring(slash + 1));
    T object = blank.get();
    object.setMetadata(metadata);
    return object;
  }

  @Override
  public int size() {
    return summaries.size();
  }

  @Override
  public boolean isFullState() {
    return false;
  }
}
