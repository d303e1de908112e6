package io.kerncast.bpf.datapath;

import static io.kerncast.linux.SocketAddresses.struct;
import static java.util.stream.Collectors.toMap;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.RingBuffer;
import io.kerncast.linux.Descriptor;
import io.kerncast.linux.IpPacket;
import io.kerncast.linux.Mac;
import java.lang.foreign.Arena;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;

/**
 * Writes the maps of {@code multicast_maps.h}, and reads the packets that TC punts to the agent.
 */
public final class MulticastMaps implements AutoCloseable {
  /** Each is half of its map's capacity, since an update holds the old and the new entries. */
  public static final int MAX_POD_DEVICES = 4096;

  public static final int MAX_TUNNEL_EXITS = 8192;

  private static final int PUNT_BYTES = 1 << 20;

  /**
   * A device that leads to one pod.
   *
   * @param scope {@link #NO_SCOPE} while the pod's namespace is unknown
   * @param master the index of its bridge, or else its own
   */
  public record PodDevice(long scope, int master) {
    public static final long NO_SCOPE = 0;
  }

  /** A group and port whose datagrams are messages of the topic that has the port. */
  public record Feed(long scope, InetAddress group, int port) {
    /** The scope of the node's own network. */
    public static final long NODE_NETWORK = 0;

    /** The port that stands for the group's fragments. */
    public static final int FRAGMENTS = 0;
  }

  /** How TC delivers a packet from a tunnel. */
  public record TunnelExit(int device, Mac deviceMac, Mac nextHop, int mtu) {
    /** For an endpoint that is elsewhere, or that only the agent can reach. */
    public static final TunnelExit NONE = new TunnelExit(0, new Mac(0), new Mac(0), 0);
  }

  /** In the order of {@code enum punt_reason}. */
  public enum PuntReason {
    REPORT,
    PORT_CLOSED,
    FEED,
    UNKNOWN_POD
  }

  /** A packet that TC has passed to the agent, with the index of the device that it came by. */
  public record Punt(PuntReason reason, int device, IpPacket packet) {}

  private static final List<PuntReason> REASONS = List.of(PuntReason.values());

  private final SyncedMap<IpPrefix, Boolean> carriedGroups;
  private final SyncedMap<Integer, PodDevice> podDevices;
  private final SyncedMap<Feed, Long> feeds;
  private final SyncedMap<InetSocketAddress, TunnelExit> tunnelExits;
  private final BpfMap punts;
  private final RingBuffer ring;

  MulticastMaps(BpfObject object, Arena mappings) {
    carriedGroups = SyncedMap.ofFlags(object.map("carried_groups"), Layout::network);
    podDevices =
        new SyncedMap<>(object.map("pod_devices"), BpfMap::index, MulticastLayout::podDevice);
    feeds =
        new SyncedMap<>(
            object.map("feeds"), MulticastLayout::feed, end -> struct(Long.BYTES).putLong(0, end));
    tunnelExits =
        new SyncedMap<>(
            object.map("tunnel_exits"), OverflowLayout::endpoint, MulticastLayout::tunnelExit);
    punts = object.map("punts");
    ring = new RingBuffer(punts, PUNT_BYTES, mappings);
  }

  public void setCarriedGroups(Set<IpPrefix> groups) {
    carriedGroups.replace(groups.stream().collect(toMap(group -> group, _ -> true)));
  }

  public void setPodDevices(Map<Integer, PodDevice> byIndex) {
    podDevices.replace(byIndex);
  }

  /** Each feed is taken until its {@link System#nanoTime}. */
  public void setFeeds(Map<Feed, Long> endNanos) {
    feeds.replace(endNanos);
  }

  public void setTunnelExits(Map<InetSocketAddress, TunnelExit> byEndpoint) {
    tunnelExits.replace(byEndpoint);
  }

  /** Readable when a packet has been punted. */
  public Descriptor descriptor() {
    return punts.descriptor();
  }

  public void readPunts(Consumer<Punt> reader) {
    ring.read(
        record -> {
          ByteBuffer in = ByteBuffer.wrap(record).order(ByteOrder.nativeOrder());
          int device = in.getInt();
          PuntReason reason = REASONS.get(in.getInt());
          IpPacket.parse(in).ifPresent(packet -> reader.accept(new Punt(reason, device, packet)));
        });
    ring.release();
  }

  @Override
  public void close() {
    carriedGroups.close();
    podDevices.close();
    feeds.close();
    tunnelExits.close();
    punts.close();
  }
}
