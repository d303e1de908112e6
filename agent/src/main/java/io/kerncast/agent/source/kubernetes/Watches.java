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
import io.kerncast.agent.source.services.Slice;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.UdpTopic;
import java.time.Duration;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jboss.logging.Logger;

/** Opens the agent's watches, each as narrow as the API server can make it. None ever gives up. */
final class Watches {
  private static final Logger LOG = Logger.getLogger(Watches.class);
  private static final long LIST_PAGE = 200;
  private static final long COMPLAINT_NANOS = Duration.ofSeconds(10).toNanos();

  private final KubernetesClient client;
  private final Executor events;
  private volatile long complainedNanos = System.nanoTime() - COMPLAINT_NANOS;

  /** Listeners run on {@code events}. A watch becomes synced there too, after its first changes. */
  Watches(KubernetesClient client, Executor events) {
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

  /** Holds when the deletion of the agent's own namespace began, if it has. */
  Watch<String> ownNamespaceDeletion() {
    return open(
        client.namespaces().withName(client.getNamespace()),
        Namespace::new,
        namespace -> Optional.ofNullable(namespace.getMetadata().getDeletionTimestamp()),
        _ -> {});
  }

  <T extends Declaration> Watch<DesiredResource> declarations(
      Class<T> kind, Supplier<T> blank, String broker, Consumer<LeanStore.Change<DesiredResource>> listener) {
    return open(
        client.resources(kind).inAnyNamespace().withField(Kerncast.BROKER_FIELD, broker),
        blank,
        object ->
            UdpTopic.isOne(object, client.getNamespace())
                ? Optional.empty()
                : Optional.of(DesiredResource.of(object)),
        listener);
  }

  Watch<Map<String, String>> namespaceLabels(
      Consumer<LeanStore.Change<Map<String, String>>> listener) {
    return open(
        client.namespaces(),
        Namespace::new,
        namespace -> Optional.of(Map.copyOf(namespace.getMetadata().getLabels())),
        listener);
  }

  Watch<ReadyPod> pods(String node, Consumer<LeanStore.Change<ReadyPod>> listener) {
    return open(
        client.pods().inAnyNamespace().withField("spec.nodeName", node),
        Pod::new,
        ReadyPod::of,
        listener);
  }

  Watch<ReadyPod> pods(PodQuery query, Runnable listener) {
    var pods = client.pods().inNamespace(query.namespace());
    return open(
        query.labels().isEmpty() ? pods : pods.withLabelSelector(query.labels()),
        Pod::new,
        ReadyPod::of,
        _ -> listener.run());
  }

  /** Holds only the node's pods that have a UDP hostPort. */
  Watch<Map<Integer, String>> hostPorts(String node, Runnable listener) {
    return open(
        client.pods().inAnyNamespace().withField("spec.nodeName", node),
        Pod::new,
        ReservedPorts::of,
        _ -> listener.run());
  }

  /** Holds only the Services that take a UDP port on this node's addresses. */
  Watch<Map<Integer, String>> servicePortsOnNode(Runnable listener) {
    return open(
        client.services().inAnyNamespace(),
        Service::new,
        service -> ReservedPorts.of(service, ReservedPorts::isLocal),
        _ -> listener.run());
  }

  Watch<ServicePorts> service(String namespace, String name, Runnable listener) {
    return open(
        client.services().inNamespace(namespace).withName(name),
        Service::new,
        service -> Optional.of(ServicePorts.of(service)),
        _ -> listener.run());
  }

  Watch<Slice> slices(String namespace, String service, Runnable listener) {
    return open(
        client
            .resources(EndpointSlice.class)
            .inNamespace(namespace)
            .withLabel(Slice.SERVICE_LABEL, service),
        EndpointSlice::new,
        slice -> Optional.of(Slice.of(slice)),
        _ -> listener.run());
  }

  private <T extends HasMetadata, V> Watch<V> open(
      Informable<T> what,
      Supplier<T> blank,
      Function<T, Optional<V>> summarise,
      Consumer<LeanStore.Change<V>> listener) {
    var store =
        new LeanStore<T, V>(
            blank, summarise, change -> events.execute(() -> listener.accept(change)));
    SharedIndexInformer<T> informer =
        what.withLimit(LIST_PAGE).runnableInformer(0).itemStore(store).removeNamespaceIndex();
    informer.exceptionHandler(
        (_, error) -> {
          complain(
              "Cannot watch " + informer.getApiTypeClass().getSimpleName() + " objects", error);
          return true;
        });
    var synced = new CompletableFuture<Void>();
    var _ = informer.start().thenRun(() -> events.execute(() -> synced.complete(null)));
    return new Watch<>(store.summaries(), synced, informer::stop);
  }

  /** An outage fails every request alike, so only a few are logged. */
  void complain(String failure, Throwable error) {
    long now = System.nanoTime();
    if (now - complainedNanos >= COMPLAINT_NANOS) {
      complainedNanos = now;
      Throwable cause = error;
      while (cause.getCause() != null) {
        cause = cause.getCause();
      }
      LOG.warnf("%s, and will try again; forwarding is unchanged: %s", failure, cause);
    }
  }
}
