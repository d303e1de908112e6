package io.kerncast.bpf.datapath;

import static io.kerncast.linux.SocketAddresses.struct;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.net.Inet6Address;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Comparator;
import java.util.List;
import java.util.Map;

/** Encodes the structs of {@code layout.h}. LayoutTest compares the two through BTF. */
@SuppressWarnings("EnumOrdinal") // the enums follow those of layout.h
final class Layout {
  static final Struct SETTINGS = new Struct("settings");
  private static final int FIRST_PORT = SETTINGS.add("first_port", 2);
  private static final int PORT_COUNT = SETTINGS.add("port_count", 2);
  private static final int XDP_PAUSED = SETTINGS.add("xdp_paused", 2);
  private static final int DECLARED_ONLY = SETTINGS.add("declared_only", 2);
  private static final int EPOCH = SETTINGS.add("epoch", 4);

  static final Struct ADDRESS = new Struct("address");
  private static final int ADDRESS_VERSION = ADDRESS.add("ip_version", 4);
  private static final int ADDRESS_BYTES = ADDRESS.add("bytes", 16);

  static final Struct NETWORK = new Struct("network");
  private static final int PREFIX_BITS = NETWORK.add("prefix_bits", 4);
  private static final int NETWORK_ADDRESS = NETWORK.add("address", ADDRESS.bytes());

  static final Struct PUBLISHER = new Struct("publisher");
  private static final int PUBLISHER_BITS = PUBLISHER.add("prefix_bits", 4);
  private static final int PUBLISHER_LIST = PUBLISHER.add("list", 4);
  private static final int PUBLISHER_ADDRESS = PUBLISHER.add("address", ADDRESS.bytes());

  static final Struct NAME = new Struct("name");
  static final Struct SHORT_NAME = new Struct("short_name");

  static {
    NAME.add("bytes", 128);
    SHORT_NAME.add("bytes", 32);
  }

  static final Struct PREFIX = new Struct("prefix");
  private static final int PREFIX_BYTES = PREFIX.add("bytes", 2);
  private static final int PREFIX_SUM = PREFIX.add("sum", 2);

  static final Struct TOPIC = new Struct("topic");
  static final int DUE = TOPIC.add("due_ns", 8);
  private static final int INTERVAL = TOPIC.add("interval_ns", 8);
  private static final int TOLERANCE = TOPIC.add("tolerance_ns", 8);
  static final int AUDIENCE = TOPIC.add("audience", 4);
  private static final int PUBLISHERS = TOPIC.add("publishers", 4);
  static final int USED = TOPIC.add("used", 4);
  private static final int BACKLOG = TOPIC.add("backlog", 4);
  private static final int PREFIXES = TOPIC.add("prefixes", Framing.values().length * PREFIX.bytes());
  private static final int NAME_PREFIX = TOPIC.add("name_prefix", 144);
  private static final int CHANNEL_PREFIX = TOPIC.add("channel_prefix", 16);

  static {
    TOPIC.add("padding", 8);
    TOPIC.add("sender", 4);
    TOPIC.add("cpu", 4);
    TOPIC.add("cpu_epoch", 4);
  }

  static final int PUBLISHES = TOPIC.add("publishes", 8);
  static final int COPIES = TOPIC.add("copies", 8);
  static final int DROPS = TOPIC.add("drops", 8);

  static final Struct ROUTES = new Struct("audience");

  static {
    ROUTES.add("routes", SubscriberSetMap.RouteKey.ALL.size() * 4);
  }

  static final Struct ROUTE_LINK = new Struct("route_link");
  private static final int LINK_INDEX = ROUTE_LINK.add("index", 1);
  private static final int LINK_FLAGS = ROUTE_LINK.add("flags", 1);
  private static final int LINK_COPIES = ROUTE_LINK.add("copies", 2);
  private static final int LINK_MBPS = ROUTE_LINK.add("mbps", 4);
  private static final int LINK_VETH = 1;
  private static final int LINK_SPEED_UNKNOWN = 2;
  private static final int ROUTE_LINKS = 4;

  static final Struct ROUTE = new Struct("route");
  private static final int RECEIPT = ROUTE.add("receipt", 8);
  private static final int COUNT = ROUTE.add("count", 4);
  private static final int MAX_FRAME_BYTES = ROUTE.add("max_frame_bytes", 4);
  private static final int FORMS = ROUTE.add("forms", 2);
  private static final int FLAGS = ROUTE.add("flags", 2);
  private static final int FANOUT = ROUTE.add("fanout", 2);
  private static final int ROUTE_UNREACHABLE = ROUTE.add("unreachable", 2);
  private static final int POLLED_COPIES = ROUTE.add("polled_copies", 8);
  private static final int LINKS = ROUTE.add("links", ROUTE_LINKS * ROUTE_LINK.bytes());
  private static final int ROUTE_HAS_GROUPS = 1;
  private static final int ROUTE_SPLITS_BATCHES = 2;

  static final Struct DESTINATION = new Struct("destination");
  private static final int ADDRESSES = DESTINATION.add("addresses", 32);
  private static final int MACS = DESTINATION.add("macs", 12);
  private static final int SOURCE_PORT = DESTINATION.add("source_port", 2);
  private static final int PORT = DESTINATION.add("port", 2);
  private static final int IFINDEX = DESTINATION.add("ifindex", 4);
  private static final int ADDRESS_SUM = DESTINATION.add("address_sum", 2);
  private static final int PORT_SUM = DESTINATION.add("port_sum", 2);
  private static final int RUN = DESTINATION.add("run", 2);
  private static final int LANE = DESTINATION.add("lane", 1);
  private static final int TRAITS = DESTINATION.add("traits", 1);
  private static final int LEASE = DESTINATION.add("lease", 4);

  private static final int TRAIT_ROLE_SHIFT = 2;
  private static final int TRAIT_GROUP = 0x10;

  static final Struct GROUP = new Struct("group");
  private static final int TURN = GROUP.add("turn", 8);
  private static final int GROUP_FIRST = GROUP.add("first", 4);
  private static final int GROUP_COUNT = GROUP.add("count", 4);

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

  static final Struct REFUSALS = new Struct("refusals");
  static final int REFUSED_PUBLISHER = REFUSALS.add("publisher", 8);
  static final int REFUSED_RATE = REFUSALS.add("rate", 8);
  static final int UNKNOWN_TOPIC = REFUSALS.add("unknown_topic", 8);
  static final int LOOP = REFUSALS.add("loop", 8);
  static final int QUEUE_FULL = REFUSALS.add("queue_full", 8);

  static {
    REFUSALS.add("spare", 11 * 8);
  }

  static final List<Struct> ALL =
      List.of(
          SETTINGS,
          ADDRESS,
          NETWORK,
          PUBLISHER,
          NAME,
          SHORT_NAME,
          PREFIX,
          TOPIC,
          ROUTES,
          ROUTE_LINK,
          ROUTE,
          DESTINATION,
          GROUP,
          COUNTERS,
          REFUSALS);

  private static final int ETHERNET_HEADER_BYTES = 14;

  private Layout() {}

  static ByteBuffer settings(
      int firstPort, int portCount, boolean declaredOnly, boolean xdpPaused, int epoch) {
    return struct(SETTINGS.bytes())
        .putShort(FIRST_PORT, (short) firstPort)
        .putShort(PORT_COUNT, (short) portCount)
        .putShort(XDP_PAUSED, (short) (xdpPaused ? 1 : 0))
        .putShort(DECLARED_ONLY, (short) (declaredOnly ? 1 : 0))
        .putInt(EPOCH, epoch);
  }

  static ByteBuffer address(InetAddress address) {
    return struct(ADDRESS.bytes())
        .putInt(ADDRESS_VERSION, address instanceof Inet6Address ? 6 : 4)
        .put(ADDRESS_BYTES, address.getAddress());
  }

  static ByteBuffer network(IpPrefix network) {
    return struct(NETWORK.bytes())
        .putInt(PREFIX_BITS, ADDRESS_BYTES * 8 + network.prefixLength())
        .put(NETWORK_ADDRESS, address(network.address()), 0, ADDRESS.bytes());
  }

  static ByteBuffer publisher(int list, IpPrefix network) {
    return struct(PUBLISHER.bytes())
        .putInt(PUBLISHER_BITS, (Integer.BYTES + ADDRESS_BYTES) * 8 + network.prefixLength())
        .putInt(PUBLISHER_LIST, list)
        .put(PUBLISHER_ADDRESS, address(network.address()), 0, ADDRESS.bytes());
  }

  /** Into an entry that is all zeros. */
  static void writeTopic(ByteBuffer entry, TopicEntry topic, int publishers, int backlog) {
    writeRate(entry, topic.rate());
    entry.putInt(PUBLISHERS, publishers).putInt(BACKLOG, backlog);
    writePrefix(entry, Framing.NAME, NAME_PREFIX, topic.name());
    writePrefix(entry, Framing.CHANNEL, CHANNEL_PREFIX, "@" + topic.channel());
  }

  static void writeRate(ByteBuffer entry, Rate rate) {
    entry
        .order(ByteOrder.nativeOrder())
        .putLong(INTERVAL, rate.intervalNanos())
        .putLong(TOLERANCE, rate.toleranceNanos());
  }

  private static void writePrefix(ByteBuffer entry, Framing framing, int text, String label) {
    byte[] prefix = ("PUBLISH " + label + " ").getBytes(UTF_8);
    int at = PREFIXES + framing.ordinal() * PREFIX.bytes();
    entry
        .put(text, prefix)
        .order(ByteOrder.BIG_ENDIAN)
        .putShort(at + PREFIX_SUM, sum(entry, text, prefix.length))
        .order(ByteOrder.nativeOrder())
        .putShort(at + PREFIX_BYTES, (short) prefix.length);
  }

  static void writeRoute(ByteBuffer entry, Route route, int fanout) {
    int mtu = Integer.MAX_VALUE - ETHERNET_HEADER_BYTES;
    int forms = 0;
    int flags = route.groups().isEmpty() ? 0 : ROUTE_HAS_GROUPS;
    for (List<Destination> choices : route.entries()) {
      for (Destination destination : choices) {
        mtu = Math.min(mtu, destination.mtu());
        forms |= 1 << destination.framing().ordinal();
        flags |= destination.egress().splitsBatches() ? ROUTE_SPLITS_BATCHES : 0;
      }
    }
    entry
        .order(ByteOrder.nativeOrder())
        .putLong(RECEIPT, route.handoffToken())
        .putInt(COUNT, route.entries().size())
        .putInt(MAX_FRAME_BYTES, mtu + ETHERNET_HEADER_BYTES)
        .putShort(FORMS, (short) forms)
        .putShort(FLAGS, (short) flags)
        .putShort(FANOUT, (short) fanout)
        .putShort(ROUTE_UNREACHABLE, (short) route.unreachable());
    writeLinks(entry, Route.copiesByEgress(route.entries()), fanout != 0);
  }

  /** A veth without a qdisc limits only XDP, since TC's copies are limited for each CPU. */
  private static void writeLinks(ByteBuffer entry, Map<EgressDevice, Integer> copies, boolean xdp) {
    entry.putLong(
        POLLED_COPIES,
        copies.entrySet().stream()
            .filter(each -> each.getKey().isPolled())
            .mapToLong(Map.Entry::getValue)
            .sum());
    entry.put(LINKS, new byte[ROUTE_LINKS * ROUTE_LINK.bytes()]);
    List<EgressDevice> busiest =
        copies.keySet().stream()
            .filter(egress -> xdp || egress.mbps() > 0)
            .sorted(Comparator.comparingInt(egress -> -copies.getOrDefault(egress, 0)))
            .limit(ROUTE_LINKS)
            .toList();
    int at = LINKS;
    for (EgressDevice egress : busiest) {
      int flags =
          switch (egress.kind()) {
            case VETH -> LINK_VETH;
            case NIC_OF_UNKNOWN_SPEED -> LINK_SPEED_UNKNOWN;
            case VIRTUAL, NIC -> 0;
          };
      entry
          .put(at + LINK_INDEX, (byte) TransmitBudgets.linkOf(egress.device()))
          .put(at + LINK_FLAGS, (byte) flags)
          .putShort(at + LINK_COPIES, copies.getOrDefault(egress, 0).shortValue())
          .putInt(at + LINK_MBPS, egress.mbps());
      at += ROUTE_LINK.bytes();
    }
  }

  /** Turns a destination into a group whose members lie elsewhere. */
  static void writeGroup(ByteBuffer entry, int first, int count, int turn) {
    entry
        .order(ByteOrder.nativeOrder())
        .putLong(TURN, turn)
        .putInt(GROUP_FIRST, first)
        .putInt(GROUP_COUNT, count)
        .put(TRAITS, (byte) (entry.get(TRAITS) | TRAIT_GROUP));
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
        .put(LANE, (byte) lane)
        .put(
            TRAITS,
            (byte)
                (destination.framing().ordinal() | destination.role().ordinal() << TRAIT_ROLE_SHIFT))
        .putInt(LEASE, destination.lease());
  }

  /** An odd number of bytes must be followed by a zero. */
  private static short sum(ByteBuffer entry, int offset, int bytes) {
    int sum = 0;
    for (int i = 0; i < bytes; i += 2) {
      sum += entry.getChar(offset + i);
      sum = (sum & 0xffff) + (sum >>> 16);
    }
    return (short) sum;
  }
}
