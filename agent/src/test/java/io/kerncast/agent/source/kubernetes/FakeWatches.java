package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import io.fabric8.kubernetes.client.informers.cache.Cache;
import io.kerncast.agent.source.services.ServicePorts;
import io.kerncast.crds.Declaration;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;

/** Watches over objects held in memory. A new watch sees nothing until {@link #sync} is called. */
final class FakeWatches implements Watches {
  private record OpenWatch<T extends HasMetadata>(
      Class<T> kind,
      Predicate<T> filter,
      SummaryStore<T, ?> store,
      CompletableFuture<Void> synced) {
    void put(HasMetadata object) {
      if (kind.isInstance(object) && filter.test(kind.cast(object))) {
        store.put(Cache.metaNamespaceKeyFunc(object), kind.cast(object));
      } else {
        remove(object);
      }
    }

    void remove(HasMetadata object) {
      if (kind.isInstance(object)) {
        store.remove(Cache.metaNamespaceKeyFunc(object));
      }
    }
  }

  private final Map<String, HasMetadata> objects = new LinkedHashMap<>();
  private final List<OpenWatch<?>> open = new ArrayList<>();

  /** Creates or replaces each object. */
  void apply(HasMetadata... changed) {
    for (HasMetadata object : changed) {
      objects.put(keyOf(object), object);
      open.stream().filter(watch -> watch.synced().isDone()).forEach(watch -> watch.put(object));
    }
  }

  void delete(HasMetadata object) {
    objects.remove(keyOf(object));
    open.forEach(watch -> watch.remove(object));
  }

  /** Completes the initial list of every new watch. Returns whether there was one. */
  boolean sync() {
    return sync(HasMetadata.class);
  }

  boolean sync(Class<? extends HasMetadata> kind) {
    List<OpenWatch<?>> syncing =
        open.stream()
            .filter(watch -> !watch.synced().isDone() && kind.isAssignableFrom(watch.kind()))
            .toList();
    for (OpenWatch<?> watch : syncing) {
      objects.values().forEach(watch::put);
      watch.synced().complete(null);
    }
    return !syncing.isEmpty();
  }

  long openCount(Class<? extends HasMetadata> kind) {
    return open.stream().filter(watch -> watch.kind().equals(kind)).count();
  }

  @Override
  public <T extends Declaration> Watch<DesiredResource> declarations(
      Class<T> kind,
      Supplier<T> newObject,
      String broker,
      Consumer<SummaryStore.Change<DesiredResource>> listener) {
    return open(
        kind,
        newObject,
        object -> object.brokerName().equals(broker),
        object -> Optional.of(DesiredResource.of(object)),
        listener);
  }

  @Override
  public Watch<Map<String, String>> namespaceLabels(
      Consumer<SummaryStore.Change<Map<String, String>>> listener) {
    return open(
        Namespace.class,
        Namespace::new,
        _ -> true,
        namespace -> Optional.of(namespace.getMetadata().getLabels()),
        listener);
  }

  @Override
  public Watch<ReadyPod> pods(String node, Consumer<SummaryStore.Change<ReadyPod>> listener) {
    return open(Pod.class, Pod::new, pod -> isOn(node, pod), ReadyPod::of, listener);
  }

  @Override
  public Watch<ReadyPod> allPods(Consumer<SummaryStore.Change<ReadyPod>> listener) {
    return open(Pod.class, Pod::new, _ -> true, ReadyPod::of, listener);
  }

  @Override
  public Watch<Map<Integer, String>> hostPorts(String node, Runnable listener) {
    return open(
        Pod.class, Pod::new, pod -> isOn(node, pod), ReservedPorts::of, _ -> listener.run());
  }

  @Override
  public Watch<PodNamespaces.Addresses> podAddresses(String node, Runnable listener) {
    return open(
        Pod.class,
        Pod::new,
        pod -> isOn(node, pod),
        PodNamespaces.Addresses::of,
        _ -> listener.run());
  }

  @Override
  public Watch<Map<Integer, String>> servicePortsOnNode(Runnable listener) {
    return open(
        Service.class,
        Service::new,
        _ -> true,
        service -> ReservedPorts.of(service, _ -> false),
        _ -> listener.run());
  }

  @Override
  public Watch<ServicePorts> services(Consumer<SummaryStore.Change<ServicePorts>> listener) {
    return open(
        Service.class,
        Service::new,
        _ -> true,
        service -> Optional.of(ServicePorts.of(service)),
        listener);
  }

  @Override
  public Watch<ServiceSlice> slices(Consumer<SummaryStore.Change<ServiceSlice>> listener) {
    return open(EndpointSlice.class, EndpointSlice::new, _ -> true, ServiceSlice::of, listener);
  }

  private <T extends HasMetadata, V> Watch<V> open(
      Class<T> kind,
      Supplier<T> newObject,
      Predicate<T> filter,
      Function<T, Optional<V>> summarise,
      Consumer<SummaryStore.Change<V>> listener) {
    var store = new SummaryStore<T, V>(newObject, summarise, listener);
    var watch = new OpenWatch<T>(kind, filter, store, new CompletableFuture<>());
    open.add(watch);
    return new Watch<>(store.summaries(), watch.synced(), () -> open.remove(watch));
  }

  private static boolean isOn(String node, Pod pod) {
    return node.equals(pod.getSpec().getNodeName());
  }

  private static String keyOf(HasMetadata object) {
    return object.getKind() + " " + Cache.metaNamespaceKeyFunc(object);
  }
}
