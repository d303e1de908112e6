package io.kerncast.agent.source.kubernetes;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.RefusalReason;

import io.kerncast.agent.source.services.ServicePorts;
import io.kerncast.agent.source.services.Slice;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.crds.Peer;
import io.kerncast.crds.ServiceTarget;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/** Follows each Service for as long as a Subscriber names it. */
final class ServiceTargets {
  /** Each takes two connections to the API server, from every node. */
  private static final int MAX_SERVICES = 512;

  private record Name(String namespace, String service) {}

  private record Followed(Watch<ServicePorts> service, Watch<Slice> slices) {}

  private final String node;
  private final Consumer<String> stale;
  private final SharedWatches<Name, Followed> followed;
  private Set<String> peers = Set.of();

  /** {@code stale} is told the uid of a Subscriber that must be resolved again. */
  ServiceTargets(Watches watches, String node, Consumer<String> stale) {
    this.node = node;
    this.stale = stale;
    followed =
        new SharedWatches<>(
            MAX_SERVICES,
            (name, changed) ->
                new Followed(
                    watches.service(name.namespace(), name.service(), changed),
                    watches.slices(name.namespace(), name.service(), changed)),
            both -> List.of(both.service(), both.slices()),
            stale);
  }

  void setPeers(List<Peer> list) {
    peers = list.stream().map(Peer::node).collect(Collectors.toSet());
    followed.users().forEach(stale);
  }

  /** Empty until the Service's watches have synced. */
  Optional<Resolved> resolve(DesiredResource.ToService desired) {
    Name name = new Name(desired.namespace(), desired.target().name());
    Followed entry = followed.acquire(desired.uid(), name).orElse(null);
    if (entry == null) {
      return Optional.of(
          desired.refused(RefusalReason.LIMIT_REACHED, "a broker follows at most " + MAX_SERVICES + " Services"));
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
                    targets(
                        desired, service, entry.slices().summaries().values(), node, peers))
            .orElseGet(
                () ->
                    desired.refused(
                        RefusalReason.SERVICE_NOT_FOUND,
                        "there is no Service " + name.namespace() + "/" + name.service())));
  }

  /**
   * An endpoint on another peer is left to that peer. One that no agent is beside is everyone's,
   * and so are all that a node must pick among.
   */
  static Resolved targets(
      DesiredResource.ToService desired,
      ServicePorts service,
      Collection<Slice> slices,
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
    followed.release(uid);
  }
}
