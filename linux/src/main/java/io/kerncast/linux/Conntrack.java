package io.kerncast.linux;

import static io.kerncast.linux.NetlinkMessage.putAttribute;
import static io.kerncast.linux.SocketAddresses.struct;

import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import org.jspecify.annotations.Nullable;

/** Asks netfilter's connection tracking about a UDP flow. */
public final class Conntrack implements AutoCloseable {
  private static final int NETLINK_NETFILTER = 12;
  private static final int CTNETLINK_GET = 1 << 8 | 1;
  private static final int NFGENMSG_BYTES = 4;
  private static final int NESTED = 0x8000;
  private static final int CTA_TUPLE_REPLY = 2;
  private static final int CTA_STATUS = 3;
  private static final int CTA_TUPLE_IP = 1;
  private static final int CTA_TUPLE_PROTO = 2;
  private static final int CTA_IP_V4_SRC = 1;
  private static final int CTA_IP_V6_SRC = 3;
  private static final int CTA_PROTO_NUM = 1;
  private static final int CTA_PROTO_SRC_PORT = 2;
  private static final int CTA_PROTO_DST_PORT = 3;
  private static final int IPS_SRC_AND_DST_NAT = 1 << 4 | 1 << 5;
  private static final byte UDP = 17;

  /**
   * How long the last answer is cached. A client often sends many requests at once, and a flow's
   * translation does not change.
   */
  private static final long CACHE_NANOS = 10_000_000;

  private record Answer(
      InetSocketAddress from, InetSocketAddress to, long nanos, boolean translates) {}

  private final @Nullable NetlinkSocket socket = open();
  private @Nullable Answer latest;

  private static @Nullable NetlinkSocket open() {
    try {
      return new NetlinkSocket(NETLINK_NETFILTER, 0);
    } catch (SystemException noNetfilter) {
      return null;
    }
  }

  /** Whether netfilter applies NAT to this flow. False if conntrack cannot be queried. */
  public boolean translates(InetSocketAddress from, InetSocketAddress to) {
    long now = System.nanoTime();
    if (latest == null
        || now - latest.nanos() > CACHE_NANOS
        || !latest.from().equals(from)
        || !latest.to().equals(to)) {
      latest = new Answer(from, to, now, ask(from, to));
    }
    return latest.translates();
  }

  private boolean ask(InetSocketAddress from, InetSocketAddress to) {
    if (socket == null) {
      return false;
    }
    int sourceAttribute = from.getAddress() instanceof Inet6Address ? CTA_IP_V6_SRC : CTA_IP_V4_SRC;
    ByteBuffer addresses = struct(64);
    putAttribute(addresses, sourceAttribute, from.getAddress().getAddress());
    putAttribute(addresses, sourceAttribute + 1, to.getAddress().getAddress());
    ByteBuffer ports = struct(32);
    putAttribute(ports, CTA_PROTO_NUM, new byte[] {UDP});
    putAttribute(ports, CTA_PROTO_SRC_PORT, port(from));
    putAttribute(ports, CTA_PROTO_DST_PORT, port(to));
    ByteBuffer tuple = struct(128);
    nest(tuple, CTA_TUPLE_IP, addresses);
    nest(tuple, CTA_TUPLE_PROTO, ports);
    ByteBuffer request = struct(160).put((byte) SocketAddresses.family(from.getAddress()));
    nest(request.position(NFGENMSG_BYTES), CTA_TUPLE_REPLY, tuple);
    return socket
        .ask(CTNETLINK_GET, 0, request)
        .flatMap(flow -> flow.attributes(NFGENMSG_BYTES).bytes(CTA_STATUS))
        .filter(status -> (status.order(ByteOrder.BIG_ENDIAN).getInt(0) & IPS_SRC_AND_DST_NAT) != 0)
        .isPresent();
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
