package io.kerncast.client.udp.linux;

import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.UnknownHostException;
import java.nio.ByteBuffer;

/** Reads and writes {@code sockaddr_in} and {@code sockaddr_in6} in a buffer of native order. */
final class Sockaddr {
  static final short AF_INET = 2;
  static final short AF_INET6 = 10;

  /** Linux takes the longer structure's length for both. */
  static final int BYTES = 28;

  private static final int PORT = 2;
  private static final int IPV4_ADDRESS = 4;
  private static final int IPV6_ADDRESS = 8;
  private static final int IPV6_SCOPE = 24;

  private Sockaddr() {}

  static short family(InetAddress address) {
    return address instanceof Inet6Address ? AF_INET6 : AF_INET;
  }

  static void putWildcard(ByteBuffer out, short family, int port) {
    out.put(0, new byte[BYTES]).putShort(0, family);
    out.put(PORT, (byte) (port >> 8)).put(PORT + 1, (byte) port);
  }

  static void put(ByteBuffer out, InetAddress address, int port) {
    putWildcard(out, family(address), port);
    if (address instanceof Inet6Address v6) {
      out.put(IPV6_ADDRESS, v6.getAddress()).putInt(IPV6_SCOPE, v6.getScopeId());
    } else {
      out.put(IPV4_ADDRESS, address.getAddress());
    }
  }

  static InetAddress address(ByteBuffer in) throws UnknownHostException {
    boolean v6 = in.getShort(0) == AF_INET6;
    byte[] bytes = new byte[v6 ? 16 : 4];
    in.get(v6 ? IPV6_ADDRESS : IPV4_ADDRESS, bytes);
    return InetAddress.getByAddress(bytes);
  }
}
