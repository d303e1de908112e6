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
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * Resolves next hops as the kernel would, and says whose have changed.
 *
 * <p>Copies from a program pass the neighbour table by, so nothing would ever confirm their next
 * hops. Each one in use is therefore probed whenever the kernel calls it stale or failed.
 */
public final class NodeNetwork implements AutoCloseable {
  /**
   * What the kernel has reported.
   *
   * @param everything whether any hop may have changed, and the topology too
   * @param users the numbers, as given to {@link #hop}, of those with a next hop whose MAC address
   *     has changed, or that has failed
   */
  public record Changes(boolean everything, Set<Integer> users) {}

  private record Way(InetAddress source, InetAddress target) {}

  private static final class Watched {
    final Set<Integer> users = HashSet.newHashSet(1);
    Optional<Mac> mac = Optional.empty();
  }

  // Events first: a change between the two is then seen twice, not missed.
  private final NetworkEvents events = new NetworkEvents();
  private final RouteNetlink netlink = new RouteNetlink();
  private final Conntrack conntrack = new Conntrack();
  private final Map<Way, Optional<Route>> routes = new HashMap<>();
  private final Map<NeighbourKey, Watched> neighbours = new HashMap<>();
  private final Set<NeighbourKey> toProbe = new HashSet<>();
  private final Map<NeighbourKey, Long> failedNanos = new HashMap<>();
  private final Egresses egresses = new Egresses();
  private Topology topology = readTopology();

  public Topology topology() {
    return topology;
  }

  public Descriptor descriptor() {
    return events.descriptor();
  }

  /** Whether the client's request came through NAT on this node, as one to a Service does. */
  public boolean isTranslated(InetSocketAddress client, InetSocketAddress local) {
    return conntrack.translates(local, client);
  }

  /** Empty if only the kernel's own stack can send this. The source may be a wildcard. */
  public Optional<Hop> hop(int user, InetAddress source, InetAddress target) {
    return route(source, target).flatMap(route -> hop(user, source, route));
  }

  /** For a target that {@link #hop} has found none for. */
  public NoHop whyNoHop(InetAddress source, InetAddress target) {
    Route route = anyRoute(source, target).orElse(null);
    if (route != null && route.kind() != Route.Kind.UNICAST) {
      return route.kind() == Route.Kind.LOCAL ? NoHop.LOCAL : NoHop.NOT_ETHERNET;
    }
    Device device = route == null ? null : topology.devices().get(route.nextHop().device());
    if (device == null || !device.up()) {
      return NoHop.NO_ROUTE;
    }
    return device.mac().isEmpty() ? NoHop.NOT_ETHERNET : NoHop.UNRESOLVED;
  }

  /** Whether the next hop has failed to answer, and has not answered since. */
  public boolean isUnreachable(int user, InetAddress source, InetAddress target) {
    return !failedNanos.isEmpty()
        && hop(user, source, target).isEmpty()
        && route(source, target)
            .filter(route -> failedNanos.containsKey(route.nextHop()))
            .isPresent();
  }

  /** The targets in use whose next hop has not answered since before the given time. */
  public Set<InetAddress> unreachableSince(long nanos) {
    Set<InetAddress> targets = new HashSet<>();
    routes.forEach(
        (way, route) -> {
          if (route
              .map(found -> failedNanos.get(found.nextHop()))
              .filter(since -> since < nanos)
              .isPresent()) {
            targets.add(way.target());
          }
        });
    return targets;
  }

  private Optional<Route> route(InetAddress source, InetAddress target) {
    return anyRoute(source, target).filter(route -> route.kind() == Route.Kind.UNICAST);
  }

  private Optional<Route> anyRoute(InetAddress source, InetAddress target) {
    return routes.computeIfAbsent(new Way(source, target), _ -> netlink.route(source, target));
  }

  private Optional<Hop> hop(int user, InetAddress source, Route route) {
    Device device = topology.devices().get(route.nextHop().device());
    Optional<InetAddress> from = source.isAnyLocalAddress() ? route.source() : Optional.of(source);
    if (device == null || !device.up() || device.mac().isEmpty() || from.isEmpty()) {
      return Optional.empty();
    }
    Watched next = neighbours.computeIfAbsent(route.nextHop(), this::watch);
    next.users.add(user);
    int mtu = route.mtu() == 0 ? device.mtu() : Math.min(route.mtu(), device.mtu());
    return next.mac.map(
        mac -> new Hop(device, egresses.of(device), device.mac().get(), mac, from.get(), mtu));
  }

  private Watched watch(NeighbourKey key) {
    Neighbour neighbour = netlink.neighbour(key);
    if (neighbour.needsProbe()) {
      netlink.probe(key);
    }
    Watched watched = new Watched();
    update(watched, neighbour);
    return watched;
  }

  /** Returns whether copies must now go another way. */
  private boolean update(Watched watched, Neighbour neighbour) {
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
      Watched watched = neighbours.get(neighbour.key());
      if (watched != null && update(watched, neighbour)) {
        users.addAll(watched.users);
      }
      if (watched != null && neighbour.needsProbe()) {
        toProbe.add(neighbour.key());
      }
    }
    return new Changes(false, users);
  }

  /** Called on a timer, so that a neighbour that fails at once cannot cause a storm. */
  public void probeNeighbours() {
    toProbe.stream().filter(key -> netlink.neighbour(key).needsProbe()).forEach(netlink::probe);
    toProbe.clear();
  }

  /** Forgets all but the failures of hops in use. Every hop in use must be asked for again. */
  public void resync() {
    topology = readTopology();
    failedNanos.keySet().retainAll(neighbours.keySet());
    egresses.forget();
    routes.clear();
    neighbours.clear();
    toProbe.clear();
  }

  private Topology readTopology() {
    return Topology.of(netlink.devices(), netlink.addresses());
  }

  @Override
  public void close() {
    events.close();
    netlink.close();
    conntrack.close();
  }
}
