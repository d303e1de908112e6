package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.source.services.ServicePorts;
import io.kerncast.agent.source.services.SliceSummary;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;
import io.kerncast.crds.Peer;
import io.kerncast.crds.ServiceTarget;
import java.net.InetAddress;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Resolves Subscribers that name a Service, from one watch of all Services and one of all
 * EndpointSlices. The first such Subscriber opens both. They stay open, so that a Subscriber that
 * comes and goes cannot make every node list the cluster again.
 */
final class ServiceTargets {
  private record OpenWatches(Watch<ServicePorts> services, Watch<ServiceSlice> slices) {}

  private final Watches watches;
  private final String node;
  private final Consumer<String> markStale;
  private final Map<String, String> serviceByUid = new HashMap<>();
  private final GroupedMap<String> uidsByService = new GroupedMap<>();
  private final GroupedMap<ServiceSlice> slicesByService = new GroupedMap<>();
  private @Nullable OpenWatches open;
  private Map<String, InetAddress> peers = Map.of();

  /** {@code markStale} receives the uid of each Subscriber that must be resolved again. */
  ServiceTargets(Watches watches, String node, Consumer<String> markStale) {
    this.watches = watches;
    this.node = node;
    this.markStale = markStale;
  }

  void setPeers(List<Peer> list) {
    peers =
        list.stream()
            .collect(Collectors.toMap(Peer::node, peer -> InetAddress.ofLiteral(peer.address())));
    markAllStale();
  }

  /** Empty until the watches have synced. */
  Optional<ResolvedResource> resolve(DesiredResource.ToService desired) {
    String name = desired.namespace() + "/" + desired.target().name();
    release(desired.uid());
    serviceByUid.put(desired.uid(), name);
    uidsByService.put(name, desired.uid(), desired.uid());
    if (open == null) {
      open = openWatches();
    }
    if (!open.services().isSynced() || !open.slices().isSynced()) {
      return Optional.empty();
    }
    ServicePorts service = open.services().summaries().get(name);
    if (service == null) {
      return Optional.of(
          desired.refused(RefusalReason.SERVICE_NOT_FOUND, "there is no Service " + name));
    }
    List<SliceSummary> slices =
        slicesByService.get(name).stream().map(ServiceSlice::summary).toList();
    return Optional.of(targets(desired, service, slices, node, peers));
  }

  private OpenWatches openWatches() {
    var opened =
        new OpenWatches(
            watches.services(change -> markUsersStale(change.key())),
            watches.slices(this::onSliceChange));
    var _ = opened.services().synced().runAfterBoth(opened.slices().synced(), this::markAllStale);
    return opened;
  }

  private void onSliceChange(SummaryStore.Change<ServiceSlice> change) {
    slicesByService.apply(change, ServiceSlice::service);
    change.beforeAndAfter().map(ServiceSlice::service).distinct().forEach(this::markUsersStale);
  }

  private void markUsersStale(String service) {
    uidsByService.get(service).forEach(markStale);
  }

  private void markAllStale() {
    serviceByUid.keySet().forEach(markStale);
  }

  /**
   * Chooses the endpoints that this node sends to. An endpoint on a peer is left to that peer.
   * Every node sends to an endpoint whose node has no agent, and to all endpoints if the Subscriber
   * needs that.
   */
  static ResolvedResource targets(
      DesiredResource.ToService desired,
      ServicePorts service,
      Collection<SliceSummary> slices,
      String thisNode,
      Map<String, InetAddress> peers) {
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
            (address, endpoint) -> {
              String node = endpoint.node();
              if (!desired.isServedByEveryNode() && node.equals(thisNode)) {
                targets.add(new DeclaredSubscriber.Target(address, true, endpoint.isPod()));
              } else if (desired.isServedByEveryNode() || !peers.containsKey(node)) {
                targets.add(desired.remoteTarget(address, endpoint.isPod(), peers.get(node)));
              }
            });
    return desired.withTargets(targets);
  }

  void release(String uid) {
    String service = serviceByUid.remove(uid);
    if (service != null) {
      uidsByService.remove(service, uid);
    }
  }
}
