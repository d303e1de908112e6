package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.bpf.libbpf.GracePeriod;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;

/** Loads the broker's BPF programs and gives access to their maps. Not thread-safe. */
public final class DataPlane implements AutoCloseable {
  /** As in {@code layout.h}. */
  public static final int MAX_XDP_DEVICES = 16;

  /**
   * Half of the map's capacity, since an update holds the old and the new addresses at once.
   * Further addresses get the socket path.
   */
  private static final int MAX_ADDRESSES = 8192;

  /** Spare capacity, for new entries while the old ones wait to be freed. */
  private static final int SPARE_DESTINATIONS = 16_384;

  private static final int SPARE_SLOTS = 1024;
  private static final int CHANNELS_OR_PORTS = 65_536;

  /** The most topics, destinations (over all routes) and leases that the maps must hold. */
  public record Capacity(int topics, int destinations, int leases) {}

  private final Arena mappings = Arena.ofShared();
  private final MemorySegment leases;
  private final GracePeriod grace;
  private final BpfProgram xdp;
  private final BpfProgram tc;
  private final BpfMap settings;
  private final SyncedMap<InetAddress, Boolean> localAddresses;
  private final SyncedMap<IpPrefix, Boolean> allowedSources;
  private final SyncedMap<ByteBuffer, Boolean> podSources;
  private final TopicMap topics;
  private final PrefixLists prefixLists;
  private final MulticastMaps multicast;
  private final SubscriberSetMap subscriberSets;
  private final DevmapPool devmaps;
  private final Map<Integer, Integer> cursorIndexes = new HashMap<>();
  private Listener listener = Listener.of(0, 0, Set.of(), Set.of(), Set.of());
  private boolean declaredOnly;
  private int epoch;

  /** Loads the programs without attaching them. */
  public DataPlane(
      Capacity capacity, KernelCounters counters, OverflowMaps overflow, SharedRingMaps rings) {
    int slots = capacity.topics() + SPARE_SLOTS;
    // Each route has a header. Most topics have subscribers of one IP version, so two routes.
    int entries = capacity.destinations() + 2 * slots + SPARE_DESTINATIONS;
    try (BpfObject object = new BpfObject("broker.bpf.o")) {
      List.of("long_names", "short_names", "scoped_groups", "topics", "subscriber_sets")
          .forEach(map -> object.resize(map, slots));
      object.resize("destinations", entries);
      object.resize("leases", capacity.leases() + 1);
      counters.maps().forEach(map -> object.reuse(map.name(), map));
      overflow.maps().forEach(map -> object.reuse(map.name(), map));
      rings.maps().forEach(map -> object.reuse(map.name(), map));
      object.load();
      grace = new GracePeriod();
      RcuReclaimer reclaimer = new RcuReclaimer(grace);
      xdp = object.program("kerncast_xdp");
      tc = object.program("kerncast_tc");
      settings = object.map("settings");
      localAddresses = SyncedMap.ofFlags(object.map("local_addrs"), Layout::address);
      allowedSources = SyncedMap.ofFlags(object.map("allowed_sources"), Layout::network);
      podSources = SyncedMap.ofFlags(object.map("pod_sources"), key -> key);
      devmaps = new DevmapPool(object.map("devmaps"), object.program("kerncast_copy"), grace);
      leases = mmap(object, "leases", capacity.leases() + 1, Long.BYTES);
      prefixLists = new PrefixLists(object.map("prefix_lists"), reclaimer);
      multicast = new MulticastMaps(object, mappings);
      topics =
          new TopicMap(
              new TopicNameIndex(
                  object.map("short_names"), object.map("long_names"), object.map("scoped_groups")),
              mmap(object, "channels", CHANNELS_OR_PORTS, Long.BYTES),
              mmap(object, "ports", CHANNELS_OR_PORTS, Long.BYTES),
              slots(object, "topics", slots, Layout.TOPIC, reclaimer),
              prefixLists,
              overflow::backlogOf);
      subscriberSets =
          new SubscriberSetMap(
              slots(object, "subscriber_sets", slots, Layout.SUBSCRIBER_SET, reclaimer),
              new DestinationLists(
                  mmap(object, "destinations", entries, Layout.DESTINATION.bytes()),
                  prefixLists,
                  reclaimer),
              devmaps,
              cursorIndexes);
    }
  }

  private SlotAllocator slots(
      BpfObject object, String name, int count, CStruct entry, RcuReclaimer reclaimer) {
    return new SlotAllocator(mmap(object, name, count, entry.bytes()), entry.bytes(), reclaimer);
  }

  private MemorySegment mmap(BpfObject object, String name, long count, int entryBytes) {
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

  public MulticastMaps multicast() {
    return multicast;
  }

  public BpfProgram xdpProgram() {
    return xdp;
  }

  public BpfProgram tcProgram() {
    return tc;
  }

  /** Sets the ports and addresses that the broker serves, and who may send to it. */
  public void listen(Listener next) {
    Map<ByteBuffer, Boolean> isBehind = new HashMap<>();
    next.podSources().keySet().forEach(device -> isBehind.put(Layout.restOfList(device), false));
    next.podSources().entrySet().stream()
        .flatMap(
            device -> device.getValue().stream().map(net -> Layout.listed(device.getKey(), net)))
        .limit(MAX_ADDRESSES)
        .forEach(key -> isBehind.put(key, true));
    podSources.replace(isBehind);

    Map<IpPrefix, Boolean> isPeer = new HashMap<>();
    next.sources().forEach(network -> isPeer.put(network, false));
    next.peers()
        .forEach(peer -> isPeer.put(new IpPrefix(peer, peer.getAddress().length * 8), true));
    allowedSources.replace(isPeer);

    Map<InetAddress, Boolean> isOwn = new HashMap<>();
    next.serviceAddresses().forEach(address -> isOwn.put(address, false));
    next.addresses().stream()
        .limit(MAX_ADDRESSES - isOwn.size())
        .forEach(address -> isOwn.put(address, true));
    localAddresses.replace(isOwn);
    epoch++;
    listener = next;
    pauseXdp(false);
  }

  /** Whether a name that is not among the {@link #topics} is dropped, rather than passed up. */
  public void setDeclaredOnly(boolean declaredOnly) {
    this.declaredOnly = declaredOnly;
    pauseXdp(false);
  }

  /**
   * Runs {@code swap}, which replaces another data plane's programs with this one's, while XDP is
   * paused and TC serves. A device's queue of XDP copies keeps the egress program of its first
   * copy, so the old program would otherwise look up this plane's tags in its own lists.
   */
  public void takeOver(Runnable swap) {
    pauseXdp(true);
    swap.run();
    grace.await();
    pauseXdp(false);
  }

  private void pauseXdp(boolean paused) {
    settings.put(
        BpfMap.index(0),
        Layout.settings(
            listener.firstPort(),
            listener.portCount(),
            listener.copyMark(),
            declaredOnly,
            paused,
            epoch));
  }

  /**
   * Sets the {@link System#nanoTime} after which destinations with this lease get no copies. Leases
   * are numbered from 1.
   */
  public void setLease(int lease, long endNanos) {
    leases.setAtIndex(JAVA_LONG, lease, endNanos);
  }

  /** Lets XDP send by a device; at most {@link #MAX_XDP_DEVICES} at a time. */
  public void addXdpDevice(int device) {
    devmaps.prepare();
    cursorIndexes.computeIfAbsent(
        device,
        _ ->
            IntStream.range(0, MAX_XDP_DEVICES)
                .filter(cursorIndex -> !cursorIndexes.containsValue(cursorIndex))
                .findFirst()
                .orElseThrow());
  }

  /** Stops XDP from sending by a device. The caller must put the routes that use it again. */
  public void removeXdpDevice(int device) {
    cursorIndexes.remove(device);
    devmaps.removeDevice(device);
  }

  /** Attached programs and their maps go on working for as long as their links exist. */
  @Override
  public void close() {
    mappings.close();
    devmaps.close();
    localAddresses.close();
    allowedSources.close();
    podSources.close();
    topics.close();
    prefixLists.close();
    multicast.close();
    settings.close();
    xdp.close();
    tc.close();
    grace.close();
  }
}
