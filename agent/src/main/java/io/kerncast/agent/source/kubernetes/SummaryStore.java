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
 * An informer store that saves memory by keeping only a summary of each object. It notifies its
 * listener when a summary changes.
 *
 * <p>The informer calls the store directly as it reads. So whole objects never queue up, and the
 * listener has seen every object by the time the informer has synced.
 */
final class SummaryStore<T extends HasMetadata, V> implements ItemStore<T> {
  /** One object's summary before and after; null where it did not exist. */
  record Change<V>(String key, @Nullable V before, @Nullable V after) {
    Stream<V> beforeAndAfter() {
      return Stream.concat(Stream.ofNullable(before), Stream.ofNullable(after));
    }
  }

  private final Map<String, V> summaries = new ConcurrentHashMap<>();
  private final Supplier<T> newObject;
  private final Function<T, Optional<V>> summarise;
  private final Consumer<Change<V>> listener;

  /** An object for which {@code summarise} returns empty is treated as absent. */
  SummaryStore(
      Supplier<T> newObject, Function<T, Optional<V>> summarise, Consumer<Change<V>> listener) {
    this.newObject = newObject;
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
    // The informer keeps every page of a list until the last one arrives. These two fields are
    // most of an object's size.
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

  /**
   * Returns objects with only a name, which is all that the informer needs to detect the deletions
   * that it missed while disconnected.
   */
  @Override
  public Stream<T> values() {
    return keySet().map(this::stubFor);
  }

  @Override
  public @Nullable T get(String key) {
    return summaries.containsKey(key) ? stubFor(key) : null;
  }

  private T stubFor(String key) {
    int slash = key.indexOf('/');
    var metadata = new ObjectMeta();
    metadata.setNamespace(slash < 0 ? null : key.substring(0, slash));
    metadata.setName(key.substring(slash + 1));
    T object = newObject.get();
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
