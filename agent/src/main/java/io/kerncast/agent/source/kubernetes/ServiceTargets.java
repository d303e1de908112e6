package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.source.services.ServicePorts;
import io.kerncast.agent.source.services.SliceSummary;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.crds.Peer;
import io.kerncast.crds.ServiceTarget;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/** Resolves Subscribers that name a Service, by watching the Service and its EndpointSlices. */
final class ServiceTargets {
  /** Each Service costs every node two connections to the API server. */
  private static final int MAX_SERVICES = 512;

  private record ServiceName(String namespace, String service) {}

  private record ServiceWatches(Watch<ServicePorts> service, Watch<SliceSummary> slices) {}

  private final String node;
  private final Consumer<String> markStale;
  private final SharedWatches<ServiceName, ServiceWatches> serviceWatches;
  private Set<String> peers = Set.of();

  /** {@code markStale} receives the uid of each Subscriber that must be resolved again. */
  ServiceTargets(Watches watches, String node, Consumer<String> markStale) {
    this.node = node;
    this.markStale = markStale;
    serviceWatches =
        new SharedWatches<>(
            MAX_SERVICES,
            (name, changed) ->
                new ServiceWatches(
                    watches.service(name.namespace(), name.service(), changed),
                    watches.slices(name.namespace(), name.service(), changed)),
            pair -> List.of(pair.service(), pair.slices()),
            markStale);
  }

  void setPeers(List<Peer> list) {
    peers = list.stream().map(Peer::node).collect(Collectors.toSet());
    serviceWatches.users().forEach(markStale);
  }

  /** Empty until the Service's watches have synced. */
  Optional<ResolvedResource> resolve(DesiredResource.ToService desired) {
    ServiceName name = new ServiceName(desired.namespace(), desired.target().name());
    ServiceWatches entry = serviceWatches.acquire(desired.uid(), name).orElse(null);
    if (entry == null) {
      return Optional.of(
          desired.refused(
              RefusalReason.LIMIT_REACHED,
              "a broker follows at most " + MAX_SERVICES + " Services"));
    }
    if (!entry.service().isSynced() || !entry.slices().isSynced()) {
      return Optional.empty();
    }
    return Optional.of(
        entry
            .service()
            .only()
            .map(
                service ->
                    targets(desired, service, entry.slices().summaries().values(), node, peers))
            .orElseGet(
                () ->
                    desired.refused(
                        RefusalReason.SERVICE_NOT_FOUND,
                        "there is no Service " + name.namespace() + "/" + name.service())));
  }

  /**
   * Chooses the endpoints that this node sends to. An endpoint on a peer is left to that peer.
   * Every node sends to an endpoint whose node has no agent, and to all endpoints of a group.
   */
  static ResolvedResource targets(
      DesiredResource.ToService desired,
      ServicePorts service,
      Collection<SliceSummary> slices,
      String thisNode,
      Set<String> peers) {
    ServiceTarget target = desired.target();
    String port = service.nameOf(target.port()).orElse(null);
    if (port == null) {
      return desired.refused(
          RefusalReason.PORT_NOT_FOUND,
          "Service "
              + target.name()
              + " has no UDP port "
              + target.port().getValue()
              + " that leads to endpoints");
    }
    Set<DeclaredSubscriber.Target> targets = new HashSet<>();
    service
        .endpoints(port, slices)
        .forEach(
            (endpoint, node) -> {
              boolean here = !desired.isGroup() && node.equals(thisNode);
              if (here || desired.isGroup() || !peers.contains(node)) {
                targets.add(new DeclaredSubscriber.Target(endpoint, here));
              }
            });
    return desired.withTargets(targets);
  }

  void release(String uid) {
    serviceWatches.release(uid);
  }
}
