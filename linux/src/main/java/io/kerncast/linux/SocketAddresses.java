package io.kerncast.linux;

import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;

/** Converts to and from {@code sockaddr_in} and {@code sockaddr_in6}. */
public final class SocketAddresses {
  static final int AF_INET = 2;
  static final int AF_INET6 = 10;
  static final int AF_PACKET = 17;
  static final int MAX_BYTES = 28;

  private SocketAddresses() {}

  static int family(InetAddress address) {
    return address instanceof Inet6Address ? AF_INET6 : AF_INET;
  }

  public static InetAddress wildcard(boolean v6) {
    return InetAddress.ofLiteral(v6 ? "::" : "0.0.0.0");
  }

  /** A new buffer in the machine's byte order, as the kernel's structs are. */
  public static ByteBuffer struct(int bytes) {
    return ByteBuffer.allocate(bytes).order(ByteOrder.nativeOrder());
  }

  static byte[] encode(InetSocketAddress endpoint) {
    int family = family(endpoint.getAddress());
    return struct(family == AF_INET6 ? MAX_BYTES : 16)
        .putShort((short) family)
        .order(ByteOrder.BIG_ENDIAN)
        .putShort((short) endpoint.getPort())
        .put(family == AF_INET6 ? 8 : 4, endpoint.getAddress().getAddress())
        .array();
  }

  static InetSocketAddress decode(ByteBuffer struct) {
    boolean v6 = struct.order(ByteOrder.nativeOrder()).getShort(0) == AF_INET6;
    int port = Short.toUnsignedInt(struct.order(ByteOrder.BIG_ENDIAN).getShort(2));
    return new InetSocketAddress(address(v6 ? struct.slice(8, 16) : struct.slice(4, 4)), port);
  }

  /** The address in the buffer's remaining 4 or 16 bytes. An IPv4-mapped address stays IPv6. */
  public static InetAddress address(ByteBuffer buffer) {
    byte[] bytes = new byte[buffer.remaining()];
    buffer.get(buffer.position(), bytes);
    try {
      return bytes.length == 16
          ? Inet6Address.getByAddress(null, bytes, -1)
          : InetAddress.getByAddress(bytes);
    } catch (UnknownHostException e) {
      throw new IllegalArgumentException("an address of " + bytes.length + " bytes", e);
    }
  }
}
