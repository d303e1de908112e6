package io.kerncast.agent.network;

import io.kerncast.linux.Conntrack;
import io.kerncast.linux.Descriptor;
import io.kerncast.linux.Device;
import io.kerncast.linux.Mac;
import io.kerncast.linux.NetworkEvents;
import io.kerncast.linux.RouteNetlink;
import io.kerncast.linux.RouteNetlink.Neighbour;
import io.kerncast.linux.RouteNetlink.NeighbourKey;
import io.kerncast.linux.RouteNetlink.Route;
import io.kerncast.linux.SocketAddresses;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * Reads the node's network through netlink, and caches routes and neighbours.
 *
 * <p>Copies from a BPF program bypass the neighbour table, so the kernel never confirms their next
 * hops. This class therefore probes each next hop in use when the kernel marks it stale or failed.
 */
public final class NetlinkNodeNetwork implements NodeNetwork {

  private record RouteQuery(InetAddress source, InetAddress target) {}

  private static final class WatchedNeighbour {
    final Set<Integer> users = HashSet.newHashSet(1);
    Optional<Mac> mac = Optional.empty();
  }

  // Opened before the topology is read, so that a change in between is not missed.
  private final NetworkEvents events = new NetworkEvents();
  private final RouteNetlink netlink = new RouteNetlink();
  private final Conntrack conntrack = new Conntrack();
  private final Map<RouteQuery, Optional<Route>> routes = new HashMap<>();
  private final Map<NeighbourKey, WatchedNeighbour> neighbours = new HashMap<>();
  private final Set<NeighbourKey> toProbe = new HashSet<>();
  private final Map<NeighbourKey, Long> failedNanos = new HashMap<>();
  private final EgressDevices egresses = new EgressDevices();
  private Topology topology = Topology.read(netlink);
  private PodNetwork pods = readPods();

  @Override
  public Topology topology() {
    return topology;
  }

  public Descriptor descriptor() {
    return events.descriptor();
  }

  @Override
  public PodNetwork pods() {
    return pods;
  }

  @Override
  public boolean findNewPodAddresses() {
    PodNetwork before = pods;
    if (before.awaitsAddresses(topology)) {
      pods = readPods();
    }
    return !pods.equals(before);
  }

  @Override
  public Conntrack.Flow beforeNat(Conntrack.Flow received) {
    return conntrack.beforeNat(received);
  }

  @Override
  public boolean isUntranslated(Conntrack.Flow received) {
    return conntrack.isOpenedBy(received);
  }

  @Override
  public boolean keepNat(Conntrack.Flow sent, Conntrack.Flow received) {
    return conntrack.keepAlive(sent, received);
  }

  @Override
  public Optional<NextHop> nextHop(int userId, InetAddress source, InetAddress target) {
    return route(source, target).flatMap(route -> nextHop(userId, source, route));
  }

  @Override
  public Optional<NextHop> nextHopToMember(int index, InetAddress pod, InetAddress group) {
    Device device = topology.devices().get(index);
    if (device == null || device.mac().isEmpty()) {
      return Optional.empty();
    }
    InetAddress any = SocketAddresses.wildcard(group instanceof Inet6Address);
    InetAddress source =
        pod.getClass() == group.getClass()
            ? route(any, pod).flatMap(Route::source).orElse(any)
            : any;
    return Optional.of(
        new NextHop(
            device,
            egresses.of(device),
            device.mac().get(),
            Mac.ofGroup(group),
            source,
            device.mtu()));
  }

  @Override
  public List<PodDevice> podDevices() {
    return PodDevice.all(topology, pods, NetlinkNodeNetwork::addressesBehind);
  }

  @Override
  public NextHopFailure whyNoNextHop(InetAddress source, InetAddress target) {
    Route route = anyRoute(source, target).orElse(null);
    if (route != null && route.kind() != Route.Kind.UNICAST) {
      return route.kind() == Route.Kind.LOCAL ? NextHopFailure.LOCAL : NextHopFailure.NOT_ETHERNET;
    }
    Device device = route == null ? null : topology.devices().get(route.nextHop().device());
    if (device == null || !device.up()) {
      return NextHopFailure.NO_ROUTE;
    }
    return device.mac().isEmpty() ? NextHopFailure.NOT_ETHERNET : NextHopFailure.UNRESOLVED;
  }

  @Override
  public boolean isUnreachable(int userId, InetAddress source, InetAddress target) {
    return !failedNanos.isEmpty()
        && nextHop(userId, source, target).isEmpty()
        && route(source, target)
            .filter(route -> failedNanos.containsKey(route.nextHop()))
            .isPresent();
  }

  @Override
  public Set<InetAddress> unreachableSince(long nanos) {
    Set<InetAddress> targets = new HashSet<>();
    routes.forEach(
        (query, route) -> {
          if (route
              .map(found -> failedNanos.get(found.nextHop()))
              .filter(since -> since < nanos)
              .isPresent()) {
            targets.add(query.target());
          }
        });
    return targets;
  }

  private Optional<Route> route(InetAddress source, InetAddress target) {
    return anyRoute(source, target).filter(route -> route.kind() == Route.Kind.UNICAST);
  }

  private Optional<Route> anyRoute(InetAddress source, InetAddress target) {
    return routes.computeIfAbsent(
        new RouteQuery(source, target), _ -> netlink.route(source, target));
  }

  private Optional<NextHop> nextHop(int userId, InetAddress source, Route route) {
    Device device = topology.devices().get(route.nextHop().device());
    Optional<InetAddress> from = source.isAnyLocalAddress() ? route.source() : Optional.of(source);
    if (device == null || !device.up() || device.mac().isEmpty() || from.isEmpty()) {
      return Optional.empty();
    }
    WatchedNeighbour next = neighbours.computeIfAbsent(route.nextHop(), this::watch);
    next.users.add(userId);
    int mtu = route.mtu() == 0 ? device.mtu() : Math.min(route.mtu(), device.mtu());
    return next.mac.map(
        mac -> new NextHop(device, egresses.of(device), device.mac().get(), mac, from.get(), mtu));
  }

  private WatchedNeighbour watch(NeighbourKey key) {
    Neighbour neighbour = netlink.neighbour(key);
    if (neighbour.needsProbe()) {
      netlink.probe(key);
      // On a device without ARP the new entry is valid at once, and no event says so.
      neighbour = netlink.neighbour(key);
    }
    WatchedNeighbour watched = new WatchedNeighbour();
    update(watched, neighbour);
    return watched;
  }

  /** Returns whether copies must now go another way. */
  private boolean update(WatchedNeighbour watched, Neighbour neighbour) {
    boolean changed = !watched.mac.equals(neighbour.mac());
    watched.mac = neighbour.mac();
    if (neighbour.mac().isPresent()) {
      failedNanos.remove(neighbour.key());
    } else if (neighbour.failed()) {
      changed |= failedNanos.putIfAbsent(neighbour.key(), System.nanoTime()) == null;
    }
    return changed;
  }

  public Changes drainEvents() {
    NetworkEvents.Changes changes = events.drain();
    if (changes.topology()) {
      resync();
      return new Changes(true, Set.of());
    }
    Set<Integer> users = new HashSet<>();
    for (Neighbour neighbour : changes.neighbours()) {
      WatchedNeighbour watched = neighbours.get(neighbour.key());
      if (watched != null && update(watched, neighbour)) {
        users.addAll(watched.users);
      }
      if (watched != null && neighbour.needsProbe()) {
        toProbe.add(neighbour.key());
      }
    }
    return new Changes(false, users);
  }

  @Override
  public void probeNeighbours() {
    toProbe.stream().filter(key -> netlink.neighbour(key).needsProbe()).forEach(netlink::probe);
    toProbe.clear();
  }

  @Override
  public void resync() {
    topology = Topology.read(netlink);
    pods = readPods();
    failedNanos.keySet().retainAll(neighbours.keySet());
    egresses.forget();
    routes.clear();
    neighbours.clear();
    toProbe.clear();
  }

  private PodNetwork readPods() {
    return PodNetwork.of(topology, NetlinkNodeNetwork::addressesBehind);
  }

  private static List<InetAddress> addressesBehind(Device device) {
    return RouteNetlink.addressesBehind(device).stream()
        .map(RouteNetlink.Address::address)
        .toList();
  }

  @Override
  public void close() {
    events.close();
    netlink.close();
    conntrack.close();
  }
}
