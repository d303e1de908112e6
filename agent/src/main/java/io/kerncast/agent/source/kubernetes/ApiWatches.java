package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Service;
import io.fabric8.kubernetes.api.model.discovery.v1.EndpointSlice;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.dsl.Informable;
import io.fabric8.kubernetes.client.informers.SharedIndexInformer;
import io.kerncast.agent.source.services.ServicePorts;
import io.kerncast.agent.source.services.SliceSummary;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.UdpTopic;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jboss.logging.Logger;

/**
 * Opens watches on the API server, each filtered by the server as far as possible. A watch retries
 * for ever.
 */
final class ApiWatches implements Watches {
  private static final Logger LOG = Logger.getLogger(ApiWatches.class);
  private static final long LIST_PAGE = 200;
  private static final long LOG_INTERVAL_NANOS = Duration.ofSeconds(10).toNanos();

  private final KubernetesClient client;
  private final Executor events;
  private volatile long lastLoggedNanos = System.nanoTime() - LOG_INTERVAL_NANOS;

  /**
   * Listeners run on {@code events}. A watch is marked as synced there too, after its initial
   * changes.
   */
  ApiWatches(KubernetesClient client, Executor events) {
    this.client = client;
    this.events = events;
  }

  Watch<PubSubBroker> broker(String name) {
    return open(
        client.resources(PubSubBroker.class).withName(name),
        PubSubBroker::new,
        Optional::of,
        _ -> {});
  }

  /** Holds the BrokerNode's uid while it exists. */
  Watch<String> brokerNode(String name) {
    return open(
        client.resources(BrokerNode.class).withName(name),
        BrokerNode::new,
        node -> Optional.of(node.getMetadata().getUid()),
        _ -> {});
  }

  /** Holds the deletion timestamp of the agent's own namespace, once it has one. */
  Watch<String> ownNamespaceDeletion() {
    return open(
        client.namespaces().withName(client.getNamespace()),
        Namespace::new,
        namespace -> Optional.ofNullable(namespace.getMetadata().getDeletionTimestamp()),
        _ -> {});
  }

  @Override
  public <T extends Declaration> Watch<DesiredResource> declarations(
      Class<T> kind,
      Supplier<T> newObject,
      String broker,
      Consumer<SummaryStore.Change<DesiredResource>> listener) {
    return open(
        client.resources(kind).inAnyNamespace().withField(Kerncast.BROKER_FIELD, broker),
        newObject,
        object ->
            UdpTopic.isOne(object, client.getNamespace())
                ? Optional.empty()
                : Optional.of(DesiredResource.of(object)),
        listener);
  }

  @Override
  public Watch<Map<String, String>> namespaceLabels(
      Consumer<SummaryStore.Change<Map<String, String>>> listener) {
    return open(
        client.namespaces(),
        Namespace::new,
        namespace -> Optional.of(Map.copyOf(namespace.getMetadata().getLabels())),
        listener);
  }

  @Override
  public Watch<ReadyPod> pods(String node, Consumer<SummaryStore.Change<ReadyPod>> listener) {
    return open(
        client.pods().inAnyNamespace().withField("spec.nodeName", node),
        Pod::new,
        ReadyPod::of,
        listener);
  }

  @Override
  public Watch<ReadyPod> allPods(Consumer<SummaryStore.Change<ReadyPod>> listener) {
    return open(
        client.pods().inAnyNamespace().withField("status.phase", "Running"),
        Pod::new,
        pod -> {
          Optional<ReadyPod> summary = ReadyPod.of(pod);
          // The informer holds every pod of the cluster until its list ends.
          pod.setSpec(null);
          pod.setStatus(null);
          return summary;
        },
        listener);
  }

  @Override
  public Watch<Map<Integer, String>> hostPorts(String node, Runnable listener) {
    return open(
        client.pods().inAnyNamespace().withField("spec.nodeName", node),
        Pod::new,
        ReservedPorts::of,
        _ -> listener.run());
  }

  @Override
  public Watch<PodNamespaces.Addresses> podAddresses(String node, Runnable listener) {
    return open(
        client.pods().inAnyNamespace().withField("spec.nodeName", node),
        Pod::new,
        PodNamespaces.Addresses::of,
        _ -> listener.run());
  }

  @Override
  public Watch<Map<Integer, String>> servicePortsOnNode(Runnable listener) {
    return open(
        client.services().inAnyNamespace(),
        Service::new,
        service -> ReservedPorts.of(service, ReservedPorts::isLocal),
        _ -> listener.run());
  }

  @Override
  public Watch<ServicePorts> services(Consumer<SummaryStore.Change<ServicePorts>> listener) {
    return open(
        client.services().inAnyNamespace(),
        Service::new,
        service -> Optional.of(ServicePorts.of(service)),
        listener);
  }

  @Override
  public Watch<ServiceSlice> slices(Consumer<SummaryStore.Change<ServiceSlice>> listener) {
    return open(
        client
            .resources(EndpointSlice.class)
            .inAnyNamespace()
            .withLabel(SliceSummary.SERVICE_LABEL),
        EndpointSlice::new,
        slice -> {
          Optional<ServiceSlice> summary = ServiceSlice.of(slice);
          // The informer holds every slice of the cluster until its list ends.
          slice.setEndpoints(List.of());
          return summary;
        },
        listener);
  }

  private <T extends HasMetadata, V> Watch<V> open(
      Informable<T> what,
      Supplier<T> newObject,
      Function<T, Optional<V>> summarise,
      Consumer<SummaryStore.Change<V>> listener) {
    var store =
        new SummaryStore<T, V>(
            newObject, summarise, change -> events.execute(() -> listener.accept(change)));
    SharedIndexInformer<T> informer =
        what.withLimit(LIST_PAGE).runnableInformer(0).itemStore(store).removeNamespaceIndex();
    informer.exceptionHandler(
        (_, error) -> {
          logFailure(
              "Cannot watch " + informer.getApiTypeClass().getSimpleName() + " objects", error);
          return true;
        });
    var synced = new CompletableFuture<Void>();
    var _ = informer.start().thenRun(() -> events.execute(() -> synced.complete(null)));
    return new Watch<>(store.summaries(), synced, informer::stop);
  }

  /** Logs at a limited rate, because an outage fails every request in the same way. */
  void logFailure(String failure, Throwable error) {
    long now = System.nanoTime();
    if (now - lastLoggedNanos >= LOG_INTERVAL_NANOS) {
      lastLoggedNanos = now;
      Throwable cause = error;
      while (cause.getCause() != null) {
        cause = cause.getCause();
      }
      LOG.warnf("%s, and will try again; forwarding is unchanged: %s", failure, cause);
    }
  }
}
