package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.util.stream.Collectors.toMap;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.libbpf.GracePeriod;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;

/** One loaded set of the broker's programs, with their maps. For one thread. */
public final class DataPlane implements AutoCloseable {
  /** As in {@code layout.h}. */
  public static final int MAX_XDP_DEVICES = 16;

  /** Half of the map, which holds old and new at once. Further ones get the socket path. */
  private static final int MAX_ADDRESSES = 8192;

  /** The room above what is in use takes new entries while the old ones wait to be freed. */
  private static final int SPARE_DESTINATIONS = 16_384;

  private static final int SPARE_SLOTS = 1024;
  private static final int NUMBERS = 65_536;

  /** The most topics, destinations in all routes together, and leases that it must hold. */
  public record Capacity(int topics, int destinations, int leases) {}

  private final Arena mappings = Arena.ofShared();
  private final MemorySegment leases;
  private final GracePeriod grace;
  private final BpfProgram xdp;
  private final BpfProgram tc;
  private final BpfMap settings;
  private final FlagMap<InetAddress> locals;
  private final FlagMap<IpPrefix> sources;
  private final TopicMap topics;
  private final SubscriberSetMap subscriberSets;
  private final Fanouts fanouts;
  private final Map<Integer, Integer> lanes = new HashMap<>();
  private int firstPort;
  private int portCount;
  private boolean declaredOnly;
  private int epoch;

  /** Loads the programs, and attaches them nowhere. */
  public DataPlane(Capacity capacity, KernelCounters counters, OverflowMaps overflow) {
    int slots = capacity.topics() + SPARE_SLOTS;
    // Each route has a head. Most topics have subscribers of one IP version, and so two routes.
    int entries = capacity.destinations() + 2 * slots + SPARE_DESTINATIONS;
    try (BpfObject object = new BpfObject("broker.bpf.o")) {
      List.of("names", "short_names", "topics", "audiences")
          .forEach(map -> object.resize(map, slots));
      object.resize("lists", entries);
      object.resize("leases", capacity.leases() + 1);
      counters.maps().forEach(map -> object.reuse(map.name(), map));
      overflow.maps().forEach(map -> object.reuse(map.name(), map));
      object.load();
      grace = new GracePeriod();
      Reclaimer reclaimer = new Reclaimer(grace);
      xdp = object.program("kerncast_xdp");
      tc = object.program("kerncast_tc");
      settings = object.map("settings");
      locals = new FlagMap<>(object.map("locals"), Layout::address);
      sources = new FlagMap<>(object.map("sources"), Layout::network);
      fanouts = new Fanouts(object.map("fanouts"), object.program("kerncast_copy"), grace);
      leases = share(object, "leases", capacity.leases() + 1, Long.BYTES);
      topics =
          new TopicMap(
              new Names(object.map("short_names"), object.map("names")),
              share(object, "channels", NUMBERS, Long.BYTES),
              share(object, "ports", NUMBERS, Long.BYTES),
              slots(object, "topics", slots, Layout.TOPIC, reclaimer),
              new PublisherLists(object.map("publishers"), reclaimer),
              overflow::backlogOf);
      subscriberSets =
          new SubscriberSetMap(
              slots(object, "audiences", slots, Layout.ROUTES, reclaimer),
              new DestinationLists(
                  share(object, "lists", entries, Layout.DESTINATION.bytes()), reclaimer),
              fanouts,
              lanes);
    }
  }

  private Slots slots(BpfObject object, String name, int count, Struct entry, Reclaimer reclaimer) {
    return new Slots(share(object, name, count, entry.bytes()), entry.bytes(), reclaimer);
  }

  private MemorySegment share(BpfObject object, String name, long count, int entryBytes) {
    try (BpfMap map = object.map(name)) {
      return map.descriptor().map(count * entryBytes, mappings);
    }
  }

  public TopicMap topics() {
    return topics;
  }

  public SubscriberSetMap subscriberSets() {
    return subscriberSets;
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
      Set<IpPrefix> from,
      Set<InetAddress> peers) {
    Map<IpPrefix, Boolean> isPeer = new HashMap<>();
    from.forEach(network -> isPeer.put(network, false));
    peers.forEach(peer -> isPeer.put(new IpPrefix(peer, peer.getAddress().length * 8), true));
    sources.replace(isPeer);
    locals.replace(
        addresses.stream().limit(MAX_ADDRESSES).collect(toMap(address -> address, _ -> true)));
    epoch++;
    this.firstPort = firstPort;
    this.portCount = portCount;
    pauseXdp(false);
  }

  /** Whether a name that is not among the {@link #topics} is dropped, rather than passed up. */
  public void setDeclaredOnly(boolean declaredOnly) {
    this.declaredOnly = declaredOnly;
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
    settings.put(
        BpfMap.index(0), Layout.settings(firstPort, portCount, declaredOnly, paused, epoch));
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

  /** Programs that are attached go on working, with their maps, as long as their links last. */
  @Override
  public void close() {
    mappings.close();
    fanouts.close();
    locals.close();
    sources.close();
    topics.close();
    settings.close();
    xdp.close();
    tc.close();
    grace.close();
  }
}
