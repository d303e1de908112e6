package io.kerncast.bpf.plane;

import static io.kerncast.bpf.linux.SocketAddresses.struct;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.Inet6Address;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.List;

/** Encodes the structs of {@code layout.h}. LayoutTest compares the two through BTF. */
final class Layout {
  static final Struct SETTINGS = new Struct("settings");
  private static final int FIRST_PORT = SETTINGS.add("first_port", 2);
  private static final int PORT_COUNT = SETTINGS.add("port_count", 2);
  private static final int XDP_PAUSED = SETTINGS.add("xdp_paused", 4);

  static final Struct ADDRESS = new Struct("address");
  private static final int ADDRESS_VERSION = ADDRESS.add("ip_version", 4);
  private static final int ADDRESS_BYTES = ADDRESS.add("bytes", 16);

  static final Struct NETWORK = new Struct("network");
  private static final int PREFIX_BITS = NETWORK.add("prefix_bits", 4);
  private static final int NETWORK_ADDRESS = NETWORK.add("address", ADDRESS.bytes());

  static final Struct ROUTE_KEY = new Struct("route_key");
  private static final int NAME = ROUTE_KEY.add("name", 128);
  private static final int NAME_BYTES = ROUTE_KEY.add("name_bytes", 2);
  private static final int KEY_VERSION = ROUTE_KEY.add("ip_version", 1);
  private static final int RELAYED = ROUTE_KEY.add("relayed", 1);

  static final Struct ROUTE = new Struct("route");
  private static final int RECEIPT = ROUTE.add("receipt", 8);
  private static final int FIRST = ROUTE.add("first", 4);
  private static final int COUNT = ROUTE.add("count", 4);
  private static final int MAX_FRAME_BYTES = ROUTE.add("max_frame_bytes", 4);
  private static final int FANOUT = ROUTE.add("fanout", 2);
  private static final int ROUTE_UNREACHABLE = ROUTE.add("unreachable", 2);

  static final Struct DESTINATION = new Struct("destination");
  private static final int ADDRESSES = DESTINATION.add("addresses", 32);
  private static final int MACS = DESTINATION.add("macs", 12);
  private static final int SOURCE_PORT = DESTINATION.add("source_port", 2);
  private static final int PORT = DESTINATION.add("port", 2);
  private static final int IFINDEX = DESTINATION.add("ifindex", 4);
  private static final int ADDRESS_SUM = DESTINATION.add("address_sum", 2);
  private static final int PORT_SUM = DESTINATION.add("port_sum", 2);
  private static final int RUN = DESTINATION.add("run", 2);
  private static final int LANE = DESTINATION.add("lane", 2);
  private static final int LEASE = DESTINATION.add("lease", 4);

  static final Struct COUNTERS = new Struct("counters");
  static final int XDP_PUBLISHES = COUNTERS.add("xdp_publishes", 8);
  static final int XDP_COPIES = COUNTERS.add("xdp_copies", 8);
  static final int XDP_COPIES_ASKED = COUNTERS.add("xdp_copies_asked", 8);
  static final int XDP_EXPIRED = COUNTERS.add("xdp_expired", 8);
  static final int TC_PUBLISHES = COUNTERS.add("tc_publishes", 8);
  static final int TC_COPIES = COUNTERS.add("tc_copies", 8);
  static final int TC_COPIES_FAILED = COUNTERS.add("tc_copies_failed", 8);
  static final int TC_EXPIRED = COUNTERS.add("tc_expired", 8);
  static final int NO_SUBSCRIBERS = COUNTERS.add("no_subscribers", 8);
  static final int SOURCE_REFUSED = COUNTERS.add("source_refused", 8);
  static final int UNREACHABLE = COUNTERS.add("unreachable", 8);

  static final List<Struct> ALL =
      List.of(SETTINGS, ADDRESS, NETWORK, ROUTE_KEY, ROUTE, DESTINATION, COUNTERS);

  private static final int ETHERNET_HEADER_BYTES = 14;

  private Layout() {}

  static ByteBuffer settings(int firstPort, int portCount, boolean xdpPaused) {
    return struct(SETTINGS.bytes())
        .putShort(FIRST_PORT, (short) firstPort)
        .putShort(PORT_COUNT, (short) portCount)
        .putInt(XDP_PAUSED, xdpPaused ? 1 : 0);
  }

  static ByteBuffer address(InetAddress address) {
    return struct(ADDRESS.bytes())
        .putInt(ADDRESS_VERSION, address instanceof Inet6Address ? 6 : 4)
        .put(ADDRESS_BYTES, address.getAddress());
  }

  static ByteBuffer network(Network network) {
    return struct(NETWORK.bytes())
        .putInt(PREFIX_BITS, ADDRESS_BYTES * 8 + network.prefixLength())
        .put(NETWORK_ADDRESS, address(network.address()), 0, ADDRESS.bytes());
  }

  static ByteBuffer routeKey(RouteKey key) {
    byte[] name = key.topic().getBytes(UTF_8);
    return struct(ROUTE_KEY.bytes())
        .put(NAME, name)
        .putShort(NAME_BYTES, (short) name.length)
        .put(KEY_VERSION, (byte) (key.v6() ? 6 : 4))
        .put(RELAYED, (byte) (key.relayed() ? 1 : 0));
  }

  static ByteBuffer route(Route route, int first, int fanout) {
    int mtu = route.destinations().stream().mapToInt(Destination::mtu).min().orElse(0);
    return struct(ROUTE.bytes())
        .putInt(FIRST, first)
        .putInt(COUNT, route.destinations().size())
        .putInt(MAX_FRAME_BYTES, mtu + ETHERNET_HEADER_BYTES)
        .putShort(FANOUT, (short) fanout)
        .putShort(ROUTE_UNREACHABLE, (short) route.unreachable())
        .order(ByteOrder.BIG_ENDIAN)
        .putLong(RECEIPT, route.receipt());
  }

  static void writeDestination(ByteBuffer entry, Destination destination, int run, int lane) {
    byte[] source = destination.source().getAddress().getAddress();
    entry
        .order(ByteOrder.BIG_ENDIAN)
        .put(ADDRESSES, source)
        .put(ADDRESSES + source.length, destination.target().getAddress().getAddress())
        .put(MACS, destination.nextHop().bytes())
        .put(MACS + 6, destination.deviceMac().bytes())
        .putShort(SOURCE_PORT, (short) destination.source().getPort())
        .putShort(PORT, (short) destination.target().getPort())
        .putShort(ADDRESS_SUM, sum(entry, ADDRESSES, 2 * source.length))
        .putShort(PORT_SUM, sum(entry, SOURCE_PORT, 4))
        .order(ByteOrder.nativeOrder())
        .putInt(IFINDEX, destination.device())
        .putShort(RUN, (short) run)
        .putShort(LANE, (short) lane)
        .putInt(LEASE, destination.lease());
  }

  private static short sum(ByteBuffer entry, int offset, int bytes) {
    int sum = 0;
    for (int i = 0; i < bytes; i += 2) {
      sum += entry.getChar(offset + i);
      sum = (sum & 0xffff) + (sum >>> 16);
    }
    return (short) sum;
  }
}
