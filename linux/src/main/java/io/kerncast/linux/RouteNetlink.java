package io.kerncast.linux;

import static io.kerncast.linux.NetlinkMessage.putAttribute;
import static io.kerncast.linux.SocketAddresses.struct;

import io.kerncast.linux.NetlinkMessage.Attributes;
import java.lang.foreign.Arena;
import java.net.InetAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Asks the kernel about devices, addresses, routes and neighbours. */
public final class RouteNetlink implements AutoCloseable {
  static final int RTM_GETLINK = 18;
  static final int RTM_GETADDR = 22;
  static final int RTM_GETROUTE = 26;
  static final int RTM_NEWNEIGH = 28;
  static final int RTM_DELNEIGH = 29;
  static final int RTM_GETNEIGH = 30;

  private static final int IFINFOMSG_BYTES = 16;
  private static final int IFLA_ADDRESS = 1;
  private static final int IFLA_IFNAME = 3;
  private static final int IFLA_MTU = 4;
  private static final int IFLA_QDISC = 6;
  private static final int IFLA_MASTER = 10;
  private static final int IFLA_TXQLEN = 13;
  private static final int IFLA_LINKINFO = 18;
  private static final int IFLA_STATS64 = 23;
  private static final int IFLA_LINK_NETNSID = 37;
  private static final int IFLA_INFO_KIND = 1;
  private static final int STATS_TX_DROPPED = 7 * Long.BYTES;
  private static final int ARPHRD_ETHER = 1;
  private static final int IFF_UP_AND_LOWER_UP = 0x10001;

  private static final int IFADDRMSG_BYTES = 8;
  private static final int IFA_ADDRESS = 1;
  private static final int IFA_LOCAL = 2;
  private static final int IFA_TARGET_NETNSID = 10;
  private static final int IFA_F_TENTATIVE = 0x40;

  private static final int RTMSG_BYTES = 12;
  private static final int RTA_DST = 1;
  private static final int RTA_SRC = 2;
  private static final int RTA_OIF = 4;
  private static final int RTA_GATEWAY = 5;
  private static final int RTA_PREFSRC = 7;
  private static final int RTA_METRICS = 8;
  private static final int RTA_MULTIPATH = 9;
  private static final int RTA_VIA = 18;
  private static final int RTA_ENCAP = 22;
  private static final int RTAX_MTU = 2;
  private static final int RTN_UNICAST = 1;
  private static final int RTN_LOCAL = 2;

  private static final int NDMSG_BYTES = 12;
  private static final int NDA_DST = 1;
  private static final int NDA_LLADDR = 2;
  private static final int NUD_STALE = 0x04;
  private static final int NUD_FAILED = 0x20;
  private static final int NUD_VALID = 0xde;
  private static final int NTF_USE = 0x01;
  private static final int NTF_EXT_LEARNED = 0x10;

  /** One of the node's addresses; {@code tentative} while duplicate detection runs. */
  public record Address(int device, InetAddress address, int prefixLength, boolean tentative) {}

  /**
   * How the kernel would send to a destination.
   *
   * @param mtu 0 unless the route or path MTU discovery sets one
   */
  public record Route(Kind kind, NeighbourKey nextHop, Optional<InetAddress> source, int mtu) {
    public enum Kind {
      UNICAST,
      LOCAL,
      /** Encapsulated, broadcast or multicast: more than an Ethernet header can express. */
      OTHER
    }
  }

  /** One next hop of an entry in a routing table. */
  public record RouteEntry(InetAddress network, int prefixLength, int device, boolean hasGateway) {}

  public record NeighbourKey(int device, InetAddress address) {}

  /** {@code needsProbe} if the kernel would check or resolve the entry before its next use. */
  public record Neighbour(
      NeighbourKey key, Optional<Mac> mac, boolean needsProbe, boolean failed) {}

  private final NetlinkSocket socket = new NetlinkSocket(NetlinkSocket.ROUTE, 0);

  public List<Device> devices() {
    return dump("RTM_GETLINK", RTM_GETLINK, IFINFOMSG_BYTES).stream()
        .map(RouteNetlink::device)
        .toList();
  }

  /** The frames that one device has failed to send, for any thread. Zero if the device is gone. */
  public static long transmitDrops(int index) {
    ByteBuffer request = struct(IFINFOMSG_BYTES).putInt(4, index).position(IFINFOMSG_BYTES);
    try (Arena arena = Arena.ofConfined();
        NetlinkSocket own = new NetlinkSocket(NetlinkSocket.ROUTE, 0, arena)) {
      return own.ask(RTM_GETLINK, 0, request)
          .map(answer -> device(answer).transmitDrops())
          .orElse(0L);
    }
  }

  private static Device device(NetlinkMessage message) {
    ByteBuffer struct = message.body();
    Attributes values = message.attributes(IFINFOMSG_BYTES);
    String qdisc = values.string(IFLA_QDISC);
    return new Device(
        struct.getInt(4),
        values.string(IFLA_IFNAME),
        values.mac(IFLA_ADDRESS).filter(_ -> struct.getShort(2) == ARPHRD_ETHER),
        values.nested(IFLA_LINKINFO).string(IFLA_INFO_KIND),
        (struct.getInt(8) & IFF_UP_AND_LOWER_UP) == IFF_UP_AND_LOWER_UP,
        values.integer(IFLA_MTU),
        values.integer(IFLA_MASTER),
        qdisc,
        qdisc.equals("noqueue") ? 0 : values.integer(IFLA_TXQLEN),
        values.bytes(IFLA_STATS64).map(stats -> stats.getLong(STATS_TX_DROPPED)).orElse(0L),
        values.bytes(IFLA_LINK_NETNSID).map(id -> id.getInt(0)).orElse(Device.NO_PEER));
  }

  public List<Address> addresses() {
    return addressesIn(dump("RTM_GETADDR", RTM_GETADDR, IFADDRMSG_BYTES));
  }

  /** The addresses of the namespace at a device's other end. Empty without CAP_NET_ADMIN. */
  public static List<Address> addressesBehind(Device device) {
    ByteBuffer request = struct(32).position(IFADDRMSG_BYTES);
    putAttribute(
        request, IFA_TARGET_NETNSID, struct(Integer.BYTES).putInt(device.peerNamespace()).array());
    try (Arena arena = Arena.ofConfined();
        NetlinkSocket strict = new NetlinkSocket(NetlinkSocket.ROUTE, 0, arena)) {
      strict.checkStrictly();
      return addressesIn(strict.request("RTM_GETADDR", RTM_GETADDR, NetlinkSocket.DUMP, request));
    } catch (SystemException goneOrForbidden) {
      return List.of();
    }
  }

  private static List<Address> addressesIn(List<NetlinkMessage> messages) {
    List<Address> addresses = new ArrayList<>();
    for (NetlinkMessage message : messages) {
      ByteBuffer struct = message.body();
      if (isIp(struct.get(0))) {
        Attributes values = message.attributes(IFADDRMSG_BYTES);
        addresses.add(
            new Address(
                struct.getInt(4),
                values.address(IFA_LOCAL).or(() -> values.address(IFA_ADDRESS)).orElseThrow(),
                Byte.toUnsignedInt(struct.get(1)),
                (struct.get(2) & IFA_F_TENTATIVE) != 0));
      }
    }
    return addresses;
  }

  /** The unicast routes of all tables. */
  public List<RouteEntry> routes() {
    return dump("RTM_GETROUTE", RTM_GETROUTE, RTMSG_BYTES).stream()
        .filter(message -> isIp(message.body().get(0)) && message.body().get(7) == RTN_UNICAST)
        .flatMap(message -> entriesOf(message).stream())
        .toList();
  }

  private static List<RouteEntry> entriesOf(NetlinkMessage message) {
    Attributes values = message.attributes(RTMSG_BYTES);
    String any = message.body().get(0) == SocketAddresses.AF_INET ? "0.0.0.0" : "::";
    InetAddress network = values.address(RTA_DST).orElseGet(() -> InetAddress.ofLiteral(any));
    int prefixLength = Byte.toUnsignedInt(message.body().get(1));
    ByteBuffer hops = values.bytes(RTA_MULTIPATH).orElse(null);
    if (hops == null) {
      boolean hasGateway = values.bytes(RTA_GATEWAY).or(() -> values.bytes(RTA_VIA)).isPresent();
      return List.of(new RouteEntry(network, prefixLength, values.integer(RTA_OIF), hasGateway));
    }
    // Each struct rtnexthop has its length first, and its device after two more bytes.
    List<RouteEntry> entries = new ArrayList<>();
    for (int at = 0; at < hops.limit(); at += NetlinkMessage.align(hops.getChar(at))) {
      entries.add(new RouteEntry(network, prefixLength, hops.getInt(at + 4), true));
    }
    return entries;
  }

  /** Empty if there is no route. A wildcard source leaves the choice to the kernel. */
  public Optional<Route> route(InetAddress source, InetAddress destination) {
    byte bits = (byte) (destination.getAddress().length * 8);
    ByteBuffer request = struct(64).put((byte) SocketAddresses.family(destination)).put(bits);
    putAttribute(request.position(RTMSG_BYTES), RTA_DST, destination.getAddress());
    if (!source.isAnyLocalAddress()) {
      putAttribute(request.put(2, bits), RTA_SRC, source.getAddress());
    }
    return socket.ask(RTM_GETROUTE, 0, request).map(answer -> route(answer, destination));
  }

  private static Route route(NetlinkMessage message, InetAddress destination) {
    Attributes values = message.attributes(RTMSG_BYTES);
    int type = message.body().get(7);
    boolean plain = type == RTN_UNICAST && values.bytes(RTA_ENCAP).isEmpty();
    // RTA_VIA is a gateway of the other IP version, behind two bytes of family.
    Optional<InetAddress> via =
        values.bytes(RTA_VIA).map(value -> SocketAddresses.address(value.position(2)));
    return new Route(
        plain ? Route.Kind.UNICAST : type == RTN_LOCAL ? Route.Kind.LOCAL : Route.Kind.OTHER,
        new NeighbourKey(
            values.integer(RTA_OIF), values.address(RTA_GATEWAY).or(() -> via).orElse(destination)),
        values.address(RTA_PREFSRC),
        values.nested(RTA_METRICS).integer(RTAX_MTU));
  }

  public Neighbour neighbour(NeighbourKey key) {
    return socket
        .ask(RTM_GETNEIGH, 0, neighbourRequest(key, 0))
        .flatMap(RouteNetlink::neighbour)
        .orElse(new Neighbour(key, Optional.empty(), true, false));
  }

  /** Empty for what is not an IP neighbour, such as a bridge's forwarding entry. */
  static Optional<Neighbour> neighbour(NetlinkMessage message) {
    ByteBuffer struct = message.body();
    if (!isIp(struct.get(0))) {
      return Optional.empty();
    }
    Attributes values = message.attributes(NDMSG_BYTES);
    int state = message.type() == RTM_DELNEIGH ? 0 : struct.getShort(8);
    boolean valid = (state & NUD_VALID) != 0;
    boolean anothersEntry = valid && (struct.get(10) & NTF_EXT_LEARNED) != 0;
    return values
        .address(NDA_DST)
        .map(
            address ->
                new Neighbour(
                    new NeighbourKey(struct.getInt(4), address),
                    values.mac(NDA_LLADDR).filter(_ -> valid),
                    !anothersEntry && (!valid || state == NUD_STALE),
                    state == NUD_FAILED));
  }

  /**
   * Makes the kernel resolve or confirm a neighbour, as if it had just sent to it. Use it only if
   * {@link Neighbour#needsProbe}, since a permanent entry would stop being permanent.
   */
  public void probe(NeighbourKey key) {
    socket.ask(RTM_NEWNEIGH, NetlinkSocket.CREATE, neighbourRequest(key, NTF_USE));
  }

  private static ByteBuffer neighbourRequest(NeighbourKey key, int flags) {
    ByteBuffer request =
        struct(64)
            .put(0, (byte) SocketAddresses.family(key.address()))
            .putInt(4, key.device())
            .put(10, (byte) flags);
    putAttribute(request.position(NDMSG_BYTES), NDA_DST, key.address().getAddress());
    return request;
  }

  private List<NetlinkMessage> dump(String call, int type, int structBytes) {
    return socket.request(
        call, type, NetlinkSocket.DUMP, struct(structBytes).position(structBytes));
  }

  private static boolean isIp(int family) {
    return family == SocketAddresses.AF_INET || family == SocketAddresses.AF_INET6;
  }

  @Override
  public void close() {
    socket.close();
  }
}
