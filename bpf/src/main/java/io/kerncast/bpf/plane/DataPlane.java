package io.kerncast.bpf.plane;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.util.stream.Collectors.toMap;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.libbpf.GracePeriod;
import io.kerncast.bpf.linux.SystemException;
import io.kerncast.bpf.plane.Extents.Extent;
import io.kerncast.bpf.plane.Fanouts.Fanout;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/** One loaded set of the broker's programs, with their maps. For one thread. */
public final class DataPlane implements AutoCloseable {
  /** As in {@code layout.h}. */
  public static final int MAX_XDP_DEVICES = 16;

  /** Half of the map, which holds old and new at once. Further ones get the socket path. */
  private static final int MAX_ADDRESSES = 8192;

  private static final int SPARE_DESTINATIONS = 16_384;

  /** The most routes, destinations in all routes together, and leases that it must hold. */
  public record Capacity(int routes, int destinations, int leases) {}

  /** The earliest hook that serves a route. With no room there is no route, as after remove. */
  public enum Placement {
    XDP,
    TC,
    NO_ROOM
  }

  private record Installed(Extent list, Optional<Fanout> fanout) {}

  private final Arena mappings = Arena.ofShared();
  private final MemorySegment leases;
  private final GracePeriod grace;
  private final BpfProgram xdp;
  private final BpfProgram tc;
  private final BpfMap settings;
  private final BpfMap routes;
  private final FlagMap<InetAddress> locals;
  private final FlagMap<Network> sources;
  private final DestinationLists lists;
  private final Fanouts fanouts;
  private final Map<RouteKey, Installed> installed = new HashMap<>();
  private final Map<Integer, Integer> lanes = new HashMap<>();
  private int firstPort;
  private int portCount;

  /** Loads the programs, and attaches them nowhere. */
  public DataPlane(Capacity capacity, KernelCounters counters) {
    // The room above what is in use takes new lists while the old ones wait to be freed.
    int entries = capacity.destinations() + capacity.destinations() / 16 + SPARE_DESTINATIONS;
    try (BpfObject object = new BpfObject("broker.bpf.o")) {
      object.resize("routes", capacity.routes());
      object.resize("destinations", entries);
      object.resize("leases", capacity.leases() + 1);
      object.reuse("counters", counters.map());
      object.load();
      grace = new GracePeriod();
      xdp = object.program("kerncast_xdp");
      tc = object.program("kerncast_tc");
      settings = object.map("settings");
      routes = object.map("routes");
      locals = new FlagMap<>(object.map("locals"), Layout::address);
      sources = new FlagMap<>(object.map("sources"), Layout::network);
      fanouts = new Fanouts(object.map("fanouts"), object.program("kerncast_copy"), grace);
      try (BpfMap destinations = object.map("destinations");
          BpfMap ends = object.map("leases")) {
        lists =
            new DestinationLists(
                destinations
                    .descriptor()
                    .map((long) entries * Layout.DESTINATION.bytes(), mappings),
                grace);
        leases = ends.descriptor().map((capacity.leases() + 1L) * Long.BYTES, mappings);
      }
    }
  }

  public BpfProgram xdpProgram() {
    return xdp;
  }

  public BpfProgram tcProgram() {
    return tc;
  }

  /**
   * Says what is the broker's: these ports on these addresses, from these networks. What a peer
   * sends from one of the ports counts as relayed.
   */
  public void listen(
      int firstPort,
      int portCount,
      Set<InetAddress> addresses,
      Set<Network> from,
      Set<InetAddress> peers) {
    Map<Network, Boolean> isPeer = new HashMap<>();
    from.forEach(network -> isPeer.put(network, false));
    peers.forEach(peer -> isPeer.put(new Network(peer, peer.getAddress().length * 8), true));
    sources.replace(isPeer);
    locals.replace(
        addresses.stream().limit(MAX_ADDRESSES).collect(toMap(address -> address, _ -> true)));
    this.firstPort = firstPort;
    this.portCount = portCount;
    pauseXdp(false);
  }

  /**
   * Runs what puts this plane's programs in the place of another's. A device's queue of copies
   * keeps the egress program of its first, which would read this plane's tags against the other's
   * lists. So TC serves until the queues of the moment have drained.
   */
  public void takeOver(Runnable swap) {
    pauseXdp(true);
    swap.run();
    grace.await();
    pauseXdp(false);
  }

  private void pauseXdp(boolean paused) {
    settings.put(BpfMap.index(0), Layout.settings(firstPort, portCount, paused));
  }

  /** Destinations with this lease, from 1 up, get no copies after a {@link System#nanoTime}. */
  public void setLease(int lease, long endNanos) {
    leases.setAtIndex(JAVA_LONG, lease, endNanos);
  }

  /** Lets XDP send by a device; at most {@link #MAX_XDP_DEVICES} at a time. */
  public void addXdpDevice(int device) {
    fanouts.prepare();
    lanes.computeIfAbsent(
        device,
        _ ->
            IntStream.range(0, MAX_XDP_DEVICES)
                .filter(lane -> !lanes.containsValue(lane))
                .findFirst()
                .orElseThrow());
  }

  /** The routes that name the device must be put again. */
  public void removeXdpDevice(int device) {
    lanes.remove(device);
    fanouts.forget(device);
  }

  /** Switches to the route in one step. */
  public Placement put(RouteKey key, Route route) {
    List<Destination> sorted =
        route.destinations().stream().sorted(Comparator.comparingInt(Destination::device)).toList();
    Optional<Extent> list = lists.write(sorted, device -> lanes.getOrDefault(device, 0));
    if (list.isEmpty()) {
      remove(key);
      return Placement.NO_ROOM;
    }
    Installed entry = new Installed(list.get(), fanoutFor(route));
    try {
      int slot = entry.fanout().map(Fanout::slot).orElse(0);
      routes.put(Layout.routeKey(key), Layout.route(route, entry.list().start(), slot));
    } catch (SystemException full) {
      release(entry);
      remove(key);
      return Placement.NO_ROOM;
    }
    release(installed.put(key, entry));
    return entry.fanout().isPresent() ? Placement.XDP : Placement.TC;
  }

  /** The key's publishes go to the agent's socket from now on. */
  public void remove(RouteKey key) {
    Installed entry = installed.remove(key);
    if (entry != null) {
      routes.remove(Layout.routeKey(key));
      release(entry);
    }
  }

  private Optional<Fanout> fanoutFor(Route route) {
    if (!route.xdp() || route.receipt() != Route.NO_RECEIPT || route.destinations().isEmpty()) {
      return Optional.empty();
    }
    Map<Integer, Integer> copies =
        route.destinations().stream().collect(toMap(Destination::device, _ -> 1, Integer::sum));
    return lanes.keySet().containsAll(copies.keySet())
        ? fanouts.acquire(new Fanouts.Shape(copies))
        : Optional.empty();
  }

  private void release(@Nullable Installed entry) {
    if (entry != null) {
      lists.retire(entry.list());
      entry.fanout().ifPresent(fanouts::release);
    }
  }

  /** Programs that are attached go on working, with their maps, as long as their links last. */
  @Override
  public void close() {
    mappings.close();
    fanouts.close();
    locals.close();
    sources.close();
    routes.close();
    settings.close();
    xdp.close();
    tc.close();
    grace.close();
  }
}
