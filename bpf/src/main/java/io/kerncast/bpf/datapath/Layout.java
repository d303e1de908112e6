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
import java.util.function.ToIntFunction;

/** Encodes the structs of {@code layout.h}. LayoutTest compares the two through BTF. */
@SuppressWarnings("EnumOrdinal") // the enums follow those of layout.h
final class Layout {
  static final CStruct SETTINGS = new CStruct("settings");
  private static final int FIRST_PORT = SETTINGS.add("first_port", 2);
  private static final int PORT_COUNT = SETTINGS.add("port_count", 2);
  private static final int XDP_PAUSED = SETTINGS.add("xdp_paused", 2);
  private static final int DECLARED_ONLY = SETTINGS.add("declared_only", 2);
  private static final int EPOCH = SETTINGS.add("epoch", 4);
  private static final int COPY_MARK = SETTINGS.add("copy_mark", 4);

  static final CStruct ADDRESS = new CStruct("address");
  private static final int ADDRESS_VERSION = ADDRESS.add("ip_version", 4);
  private static final int ADDRESS_BYTES = ADDRESS.add("bytes", 16);

  static final CStruct IP_PREFIX = new CStruct("ip_prefix");
  private static final int PREFIX_BITS = IP_PREFIX.add("prefix_bits", 4);
  private static final int NETWORK_ADDRESS = IP_PREFIX.add("address", ADDRESS.bytes());

  static final CStruct LISTED_PREFIX = new CStruct("listed_prefix");
  private static final int LISTED_BITS = LISTED_PREFIX.add("prefix_bits", 4);
  private static final int LISTED_LIST = LISTED_PREFIX.add("list", 4);
  private static final int LISTED_ADDRESS = LISTED_PREFIX.add("address", ADDRESS.bytes());

  static final CStruct LONG_NAME = new CStruct("long_name");
  static final CStruct SHORT_NAME = new CStruct("short_name");

  static {
    LONG_NAME.add("bytes", 128);
    SHORT_NAME.add("bytes", 32);
  }

  static final CStruct PREFIX = new CStruct("prefix");
  private static final int PREFIX_BYTES = PREFIX.add("bytes", 2);
  private static final int PREFIX_SUM = PREFIX.add("sum", 2);

  static final CStruct TOPIC = new CStruct("topic");
  static final int DUE = TOPIC.add("due_ns", 8);
  private static final int INTERVAL = TOPIC.add("interval_ns", 8);
  private static final int TOLERANCE = TOPIC.add("tolerance_ns", 8);
  static final int TOPIC_SUBSCRIBER_SET = TOPIC.add("subscriber_set", 4);
  private static final int PUBLISHERS = TOPIC.add("publishers", 4);
  static final int USED = TOPIC.add("used", 4);
  private static final int BACKLOG = TOPIC.add("backlog", 4);
  private static final int PREFIXES =
      TOPIC.add("prefixes", Framing.values().length * PREFIX.bytes());
  private static final int NAME_PREFIX = TOPIC.add("name_prefix", 140);
  private static final int CHANNEL_PREFIX = TOPIC.add("channel_prefix", 16);

  private static final int UPSTREAMS = TOPIC.add("upstreams", 4);
  private static final int KEPT_TOS = TOPIC.add("kept_tos", 1);
  private static final int ADDED_TOS = TOPIC.add("added_tos", 1);
  private static final int MIRRORS = TOPIC.add("mirrors", 2);

  static final int FROM_POD = TOPIC.add("from_pod", 4);

  static {
    TOPIC.add("sender", 4);
    TOPIC.add("cpu", 4);
    TOPIC.add("cpu_epoch", 4);
  }

  static final int PUBLISHES = TOPIC.add("publishes", 8);
  static final int COPIES = TOPIC.add("copies", 8);
  static final int DROPS = TOPIC.add("drops", 8);

  static final CStruct SUBSCRIBER_SET = new CStruct("subscriber_set");

  static {
    SUBSCRIBER_SET.add("routes", SubscriberSetMap.RouteKey.ALL.size() * 4);
  }

  static final CStruct ROUTE_LINK = new CStruct("route_link");
  private static final int LINK_INDEX = ROUTE_LINK.add("index", 1);
  private static final int LINK_FLAGS = ROUTE_LINK.add("flags", 1);
  private static final int LINK_COPIES = ROUTE_LINK.add("copies", 2);
  private static final int LINK_MBPS = ROUTE_LINK.add("mbps", 4);
  private static final int LINK_VETH = 1;
  private static final int LINK_SPEED_UNKNOWN = 2;
  private static final int LINK_NIC = 4;
  private static final int ROUTE_LINKS = 4;

  static final CStruct ROUTE = new CStruct("route");
  private static final int HANDOFF_TOKEN = ROUTE.add("handoff_token", 8);
  private static final int COUNT = ROUTE.add("count", 4);
  private static final int MAX_FRAME_BYTES = ROUTE.add("max_frame_bytes", 4);
  private static final int FRAMINGS = ROUTE.add("framings", 2);
  private static final int FLAGS = ROUTE.add("flags", 2);
  private static final int DEVMAP = ROUTE.add("devmap", 2);
  private static final int ROUTE_UNREACHABLE = ROUTE.add("unreachable", 2);
  private static final int POLLED_COPIES = ROUTE.add("polled_copies", 4);
  private static final int RINGS = ROUTE.add("rings", 4);
  private static final int LINKS = ROUTE.add("links", ROUTE_LINKS * ROUTE_LINK.bytes());
  private static final int ROUTE_PER_DATAGRAM = 1;
  private static final int ROUTE_SPLITS_BATCHES = 2;
  private static final int ROUTE_SHAPED = 4;
  private static final int ROUTE_NEEDS_SENDER = 8;

  static final CStruct DESTINATION = new CStruct("destination");
  private static final int ADDRESSES = DESTINATION.add("addresses", 32);
  private static final int MACS = DESTINATION.add("macs", 12);
  private static final int SOURCE_PORT = DESTINATION.add("source_port", 2);
  private static final int PORT = DESTINATION.add("port", 2);
  private static final int IFINDEX = DESTINATION.add("ifindex", 4);
  private static final int ADDRESS_SUM = DESTINATION.add("address_sum", 2);
  private static final int PORT_SUM = DESTINATION.add("port_sum", 2);
  private static final int RUN_LENGTH = DESTINATION.add("run_length", 2);
  private static final int CURSOR_INDEX = DESTINATION.add("cursor_index", 1);
  private static final int DEST_FLAGS = DESTINATION.add("flags", 1);
  private static final int LEASE = DESTINATION.add("lease", 4);

  private static final int DEST_ROLE_SHIFT = 2;
  private static final int DEST_IS_GROUP = 0x10;
  private static final int DEST_IS_V6 = 0x20;
  private static final int DEST_KEEPS_SENDER = 0x40;
  private static final int DEST_TUNNELED = 0x80;

  static final CStruct GROUP = new CStruct("group");
  private static final int ROUND_ROBIN = GROUP.add("round_robin", 8);
  private static final int GROUP_FIRST = GROUP.add("first", 4);
  private static final int GROUP_COUNT = GROUP.add("count", 4);
  private static final int GROUP_SENDERS = GROUP.add("senders", 4);
  private static final int SAMPLE_ONE_IN = GROUP.add("sample_one_in", 4);
  private static final int BY_SENDER = GROUP.add("by_sender", 8);

  static final CStruct TUNNELED = new CStruct("tunneled");

  static {
    TUNNELED.add("addresses", 32);
  }

  private static final int TUNNEL_PEER = TUNNELED.add("peer", 4);

  static final CStruct COUNTERS = new CStruct("counters");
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

  static final CStruct REFUSALS = new CStruct("refusals");
  static final int REFUSED_PUBLISHER = REFUSALS.add("publisher", 8);
  static final int REFUSED_RATE = REFUSALS.add("rate", 8);
  static final int UNKNOWN_TOPIC = REFUSALS.add("unknown_topic", 8);
  static final int LOOP = REFUSALS.add("loop", 8);
  static final int QUEUE_FULL = REFUSALS.add("queue_full", 8);
  static final int XDP_DRIVER = REFUSALS.add("xdp_driver", 8);
  static final int UNKNOWN_POD = REFUSALS.add("unknown_pod", 8);

  static {
    REFUSALS.add("spare", 9 * 8);
  }

  static final List<CStruct> ALL =
      List.of(
          SETTINGS,
          ADDRESS,
          IP_PREFIX,
          LISTED_PREFIX,
          LONG_NAME,
          SHORT_NAME,
          PREFIX,
          TOPIC,
          SUBSCRIBER_SET,
          ROUTE_LINK,
          ROUTE,
          DESTINATION,
          GROUP,
          TUNNELED,
          COUNTERS,
          REFUSALS);

  private static final int ETHERNET_HEADER_BYTES = 14;

  private Layout() {}

  static ByteBuffer settings(
      int firstPort,
      int portCount,
      int copyMark,
      boolean declaredOnly,
      boolean xdpPaused,
      int epoch) {
    return struct(SETTINGS.bytes())
        .putShort(FIRST_PORT, (short) firstPort)
        .putShort(PORT_COUNT, (short) portCount)
        .putShort(XDP_PAUSED, (short) (xdpPaused ? 1 : 0))
        .putShort(DECLARED_ONLY, (short) (declaredOnly ? 1 : 0))
        .putInt(EPOCH, epoch)
        .putInt(COPY_MARK, copyMark);
  }

  static ByteBuffer address(InetAddress address) {
    return struct(ADDRESS.bytes())
        .putInt(ADDRESS_VERSION, address instanceof Inet6Address ? 6 : 4)
        .put(ADDRESS_BYTES, address.getAddress());
  }

  static ByteBuffer network(IpPrefix network) {
    return struct(IP_PREFIX.bytes())
        .putInt(PREFIX_BITS, ADDRESS_BYTES * 8 + network.prefixLength())
        .put(NETWORK_ADDRESS, address(network.address()), 0, ADDRESS.bytes());
  }

  static ByteBuffer listed(int list, IpPrefix network) {
    return struct(LISTED_PREFIX.bytes())
        .putInt(LISTED_BITS, (Integer.BYTES + ADDRESS_BYTES) * 8 + network.prefixLength())
        .putInt(LISTED_LIST, list)
        .put(LISTED_ADDRESS, address(network.address()), 0, ADDRESS.bytes());
  }

  /** The key that matches every address that a list lacks. */
  static ByteBuffer restOfList(int list) {
    return struct(LISTED_PREFIX.bytes())
        .putInt(LISTED_BITS, Integer.SIZE)
        .putInt(LISTED_LIST, list);
  }

  /** Writes a topic into an entry that must be all zeros. */
  static void writeTopic(
      ByteBuffer entry, TopicEntry topic, ToIntFunction<List<IpPrefix>> listNumbers, int backlog) {
    writeRate(entry, topic.rate());
    entry
        .putInt(PUBLISHERS, listNumbers.applyAsInt(topic.publishers()))
        .putInt(UPSTREAMS, listNumbers.applyAsInt(topic.upstreams()))
        .putInt(BACKLOG, backlog)
        .put(KEPT_TOS, (byte) topic.dscp().keptBits())
        .put(ADDED_TOS, (byte) topic.dscp().addedBits())
        .putShort(MIRRORS, (short) (topic.mirrors() ? 1 : 0));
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

  static void writeRoute(ByteBuffer entry, Route route, int devmap) {
    int mtu = Integer.MAX_VALUE - ETHERNET_HEADER_BYTES;
    int framings = 0;
    int flags = route.groups().isEmpty() && route.tunnels() == 0 ? 0 : ROUTE_PER_DATAGRAM;
    flags |= route.needsSender() ? ROUTE_NEEDS_SENDER : 0;
    for (List<Destination> choices : route.entries()) {
      for (Destination destination : choices) {
        mtu = Math.min(mtu, destination.mtu());
        framings |= 1 << destination.framing().ordinal();
        flags |= destination.egress().splitsBatches() ? ROUTE_SPLITS_BATCHES : 0;
        flags |= destination.egress().shaped() ? ROUTE_SHAPED : 0;
      }
    }
    entry
        .order(ByteOrder.nativeOrder())
        .putLong(HANDOFF_TOKEN, route.handoffToken())
        .putInt(COUNT, route.entries().size())
        .putInt(RINGS, route.rings().size())
        .putInt(MAX_FRAME_BYTES, mtu + ETHERNET_HEADER_BYTES)
        .putShort(FRAMINGS, (short) framings)
        .putShort(FLAGS, (short) flags)
        .putShort(DEVMAP, (short) devmap)
        .putShort(ROUTE_UNREACHABLE, (short) route.unreachable());
    writeLinks(entry, Route.copiesByEgress(route.entries()), devmap != 0);
  }

  /** A veth without a qdisc limits only XDP, since TC's copies are limited for each CPU. */
  private static void writeLinks(ByteBuffer entry, Map<EgressDevice, Integer> copies, boolean xdp) {
    entry.putInt(
        POLLED_COPIES,
        copies.entrySet().stream()
            .filter(each -> each.getKey().isPolled())
            .mapToInt(Map.Entry::getValue)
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
            case NIC_OF_UNKNOWN_SPEED -> LINK_NIC | LINK_SPEED_UNKNOWN;
            case NIC -> LINK_NIC;
            case VIRTUAL -> 0;
          };
      entry
          .put(at + LINK_INDEX, (byte) TransmitBudgets.linkOf(egress.device()))
          .put(at + LINK_FLAGS, (byte) flags)
          .putShort(at + LINK_COPIES, copies.getOrDefault(egress, 0).shortValue())
          .putInt(at + LINK_MBPS, egress.mbps());
      at += ROUTE_LINK.bytes();
    }
  }

  /** Turns a destination into a group, whose members start at index {@code first}. */
  static void writeGroup(
      ByteBuffer entry, int first, int count, long roundRobin, Selection selection, int senders) {
    entry
        .order(ByteOrder.nativeOrder())
        .putLong(ROUND_ROBIN, roundRobin)
        .putInt(GROUP_FIRST, first)
        .putInt(GROUP_COUNT, count)
        .putInt(GROUP_SENDERS, senders)
        .putInt(SAMPLE_ONE_IN, selection.sampleOneIn())
        .putLong(BY_SENDER, selection.bySender() ? 1 : 0)
        .put(DEST_FLAGS, (byte) (entry.get(DEST_FLAGS) | DEST_IS_GROUP));
  }

  /** Sends a destination's copies through the peer at this index. */
  static void writeTunneled(ByteBuffer entry, int peer) {
    entry
        .order(ByteOrder.nativeOrder())
        .putInt(TUNNEL_PEER, peer)
        .put(DEST_FLAGS, (byte) (entry.get(DEST_FLAGS) | DEST_TUNNELED));
  }

  static void writeDestination(
      ByteBuffer entry, Destination destination, int runLength, int cursorIndex) {
    byte[] target = destination.target().getAddress().getAddress();
    boolean keepsSender = destination.keepsSender();
    byte[] source =
        keepsSender ? new byte[target.length] : destination.source().getAddress().getAddress();
    int flags =
        destination.framing().ordinal()
            | destination.role().ordinal() << DEST_ROLE_SHIFT
            | (target.length > Integer.BYTES ? DEST_IS_V6 : 0)
            | (keepsSender ? DEST_KEEPS_SENDER : 0);
    entry
        .order(ByteOrder.BIG_ENDIAN)
        .put(ADDRESSES, source)
        .put(ADDRESSES + source.length, target)
        .put(MACS, destination.nextHop().bytes())
        .put(MACS + 6, destination.deviceMac().bytes())
        .putShort(SOURCE_PORT, (short) (keepsSender ? 0 : destination.source().getPort()))
        .putShort(PORT, (short) destination.target().getPort())
        .putShort(ADDRESS_SUM, sum(entry, ADDRESSES, 2 * source.length))
        .putShort(PORT_SUM, sum(entry, SOURCE_PORT, 4))
        .order(ByteOrder.nativeOrder())
        .putInt(IFINDEX, destination.device())
        .putShort(RUN_LENGTH, (short) runLength)
        .put(CURSOR_INDEX, (byte) cursorIndex)
        .put(DEST_FLAGS, (byte) flags)
        .putInt(LEASE, destination.lease());
  }

  /** The one's complement sum. An odd number of bytes must be followed by a zero. */
  private static short sum(ByteBuffer entry, int offset, int bytes) {
    int sum = 0;
    for (int i = 0; i < bytes; i += 2) {
      sum += entry.getChar(offset + i);
      sum = (sum & 0xffff) + (sum >>> 16);
    }
    return (short) sum;
  }
}
