package io.kerncast.linux;

import static io.kerncast.linux.NetlinkMessage.putAttribute;
import static io.kerncast.linux.SocketAddresses.struct;

import io.kerncast.linux.NetlinkMessage.Attributes;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Reads and maintains UDP flows in netfilter's connection tracking. */
public final class Conntrack implements AutoCloseable {
  private static final int NETLINK_NETFILTER = 12;
  private static final int CTNETLINK_NEW = 1 << 8;
  private static final int CTNETLINK_GET = 1 << 8 | 1;
  private static final int CTNETLINK_DELETE = 1 << 8 | 2;
  private static final int NFGENMSG_BYTES = 4;
  private static final int NESTED = 0x8000;
  private static final int CTA_TUPLE_ORIG = 1;
  private static final int CTA_TUPLE_REPLY = 2;
  private static final int CTA_TIMEOUT = 7;
  private static final int CTA_NAT_DST = 13;
  private static final int CTA_TUPLE_IP = 1;
  private static final int CTA_TUPLE_PROTO = 2;
  private static final int CTA_IP_V4_SRC = 1;
  private static final int CTA_IP_V6_SRC = 3;
  private static final int CTA_PROTO_NUM = 1;
  private static final int CTA_PROTO_SRC_PORT = 2;
  private static final int CTA_PROTO_DST_PORT = 3;
  private static final int CTA_NAT_V4_MINIP = 1;
  private static final int CTA_NAT_PROTO = 3;
  private static final int CTA_NAT_V6_MINIP = 4;
  private static final int CTA_PROTONAT_PORT_MIN = 1;
  private static final byte UDP = 17;

  /** Linux's default for a UDP stream. */
  private static final int TIMEOUT_SECONDS = 120;

  /**
   * How long the last answer is cached. A client often sends many requests at once, and a flow's
   * translation does not change.
   */
  private static final long CACHE_NANOS = 10_000_000;

  /** One direction of a UDP flow. */
  public record Flow(InetSocketAddress source, InetSocketAddress destination) {
    Flow reversed() {
      return new Flow(destination, source);
    }

    boolean isV6() {
      return source.getAddress() instanceof Inet6Address;
    }
  }

  private record Answer(Flow received, long nanos, Flow sent) {}

  private final @Nullable NetlinkSocket socket = open();
  private @Nullable Answer latest;

  private static @Nullable NetlinkSocket open() {
    try {
      return new NetlinkSocket(NETLINK_NETFILTER, 0);
    } catch (SystemException noNetfilter) {
      return null;
    }
  }

  /**
   * Returns the addresses that a received datagram had before NAT on this node. It compares the
   * flow's tuples, because IPVS translates a flow without setting its NAT status.
   */
  public Flow beforeNat(Flow received) {
    long now = System.nanoTime();
    if (latest == null
        || now - latest.nanos() > CACHE_NANOS
        || !latest.received().equals(received)) {
      latest = new Answer(received, now, find(received).orElse(received));
    }
    return latest.sent();
  }

  /**
   * Whether a datagram with these very addresses has opened a flow, which is then not translated.
   */
  public boolean isOpenedBy(Flow received) {
    return ask(CTNETLINK_GET, 0, request(CTA_TUPLE_ORIG, received))
        .map(entry -> entry.attributes(NFGENMSG_BYTES).nested(CTA_TUPLE_ORIG))
        .filter(original -> flowOf(original, received.isV6()).equals(received))
        .isPresent();
  }

  /** Finds the flow by the tuple of its answers, and returns its other tuple. */
  private Optional<Flow> find(Flow received) {
    Flow answers = received.reversed();
    return ask(CTNETLINK_GET, 0, request(CTA_TUPLE_REPLY, answers))
        .map(entry -> entry.attributes(NFGENMSG_BYTES))
        .map(
            entry -> {
              Flow original = flowOf(entry.nested(CTA_TUPLE_ORIG), answers.isV6());
              return original.equals(answers)
                  ? flowOf(entry.nested(CTA_TUPLE_REPLY), answers.isV6())
                  : original;
            });
  }

  /**
   * Renews the destination NAT from {@code sent} to {@code received}, or creates it again if it has
   * expired or been flushed. Returns whether it has created it.
   */
  public boolean keepAlive(Flow sent, Flow received) {
    ByteBuffer request = request(CTA_TUPLE_ORIG, sent);
    putAttribute(request, CTA_TIMEOUT, ByteBuffer.allocate(4).putInt(TIMEOUT_SECONDS).array());
    Optional<Flow> known = find(received);
    if (known.equals(Optional.of(sent))) {
      ask(CTNETLINK_NEW, 0, request);
      return false;
    }
    latest = null;
    if (known.isPresent()) {
      // An answer that was sent without the translation has made a flow that takes its place.
      ask(CTNETLINK_DELETE, 0, request(CTA_TUPLE_REPLY, received.reversed()));
    }
    // A request that has clashed with such a flow has been given another source port.
    ask(CTNETLINK_DELETE, 0, request(CTA_TUPLE_ORIG, sent));
    nest(request, CTA_TUPLE_REPLY, tuple(sent.reversed()));
    ByteBuffer nat = struct(64);
    putAttribute(
        nat,
        sent.isV6() ? CTA_NAT_V6_MINIP : CTA_NAT_V4_MINIP,
        received.destination().getAddress().getAddress());
    ByteBuffer ports = struct(8);
    putAttribute(ports, CTA_PROTONAT_PORT_MIN, port(received.destination()));
    nest(nat, CTA_NAT_PROTO, ports);
    nest(request, CTA_NAT_DST, nat);

    ask(CTNETLINK_NEW, NetlinkSocket.CREATE, request);
    return find(received).equals(Optional.of(sent));
  }

  private Optional<NetlinkMessage> ask(int type, int flags, ByteBuffer request) {
    return socket == null ? Optional.empty() : socket.ask(type, flags, request);
  }

  private static ByteBuffer request(int direction, Flow flow) {
    ByteBuffer request = struct(256).put((byte) SocketAddresses.family(flow.source().getAddress()));
    nest(request.position(NFGENMSG_BYTES), direction, tuple(flow));
    return request;
  }

  private static ByteBuffer tuple(Flow flow) {
    int source = flow.isV6() ? CTA_IP_V6_SRC : CTA_IP_V4_SRC;
    ByteBuffer addresses = struct(64);
    putAttribute(addresses, source, flow.source().getAddress().getAddress());
    putAttribute(addresses, source + 1, flow.destination().getAddress().getAddress());
    ByteBuffer ports = struct(32);
    putAttribute(ports, CTA_PROTO_NUM, new byte[] {UDP});
    putAttribute(ports, CTA_PROTO_SRC_PORT, port(flow.source()));
    putAttribute(ports, CTA_PROTO_DST_PORT, port(flow.destination()));
    ByteBuffer tuple = struct(128);
    nest(tuple, CTA_TUPLE_IP, addresses);
    nest(tuple, CTA_TUPLE_PROTO, ports);
    return tuple;
  }

  private static Flow flowOf(Attributes tuple, boolean v6) {
    int source = v6 ? CTA_IP_V6_SRC : CTA_IP_V4_SRC;
    return new Flow(
        endpointOf(tuple, source, CTA_PROTO_SRC_PORT),
        endpointOf(tuple, source + 1, CTA_PROTO_DST_PORT));
  }

  private static InetSocketAddress endpointOf(Attributes tuple, int address, int port) {
    return new InetSocketAddress(
        tuple.nested(CTA_TUPLE_IP).address(address).orElseThrow(),
        tuple
            .nested(CTA_TUPLE_PROTO)
            .bytes(port)
            .orElseThrow()
            .order(ByteOrder.BIG_ENDIAN)
            .getChar(0));
  }

  private static byte[] port(InetSocketAddress endpoint) {
    return ByteBuffer.allocate(2).putChar((char) endpoint.getPort()).array();
  }

  private static void nest(ByteBuffer outer, int type, ByteBuffer inner) {
    byte[] bytes = new byte[inner.position()];
    inner.get(0, bytes);
    putAttribute(outer, type | NESTED, bytes);
  }

  @Override
  public void close() {
    if (socket != null) {
      socket.close();
    }
  }
}
