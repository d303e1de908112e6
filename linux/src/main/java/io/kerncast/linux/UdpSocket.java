package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/**
 * A non-blocking UDP socket of one IP version on all of the node's addresses. It reports which
 * address a datagram came to, and the ICMP errors for what was sent from its port.
 */
public final class UdpSocket implements AutoCloseable {
  public static final int MAX_DATAGRAM_BYTES = 65536;

  /** As in {@code packet.h}: the TTL that marks a broker's datagrams, and for how many hops. */
  public static final int COPY_TTL = 192;

  public static final int COPY_HOPS = 32;

  static final int SOCK_DGRAM = 2;
  static final int SOCK_RAW = 3;
  static final int SOL_SOCKET = 1;
  private static final int SO_SNDBUF = 7;
  private static final int SO_RCVBUF = 8;
  private static final int SO_SNDBUFFORCE = 32;
  private static final int SO_RCVBUFFORCE = 33;
  private static final int SO_MEMINFO = 55;
  private static final int SK_MEMINFO_DROPS = 8;
  private static final int IP_MTU_DISCOVER = 10;
  private static final int IP_PMTUDISC_DONT = 0;
  private static final int IPV6_V6ONLY = 26;
  private static final int BUFFER_BYTES = 8 << 20;

  /** The option numbers that differ between the two IP versions. */
  record Options(
      int level,
      int receivePacketInfo,
      int packetInfo,
      int errors,
      int sendTtl,
      int receiveTtl,
      int ttl,
      int receiveTos,
      int tos) {
    static final Options V4 = new Options(0, 8, 8, 11, 2, 12, 2, 13, 1);
    static final Options V6 = new Options(41, 49, 50, 25, 16, 51, 52, 66, 67);

    static Options of(boolean v6) {
      return v6 ? V6 : V4;
    }
  }

  private final Descriptor descriptor;
  private final boolean v6;
  private final int port;

  private final boolean mirrors;

  public UdpSocket(boolean v6, int port) {
    this(v6, port, false);
  }

  /**
   * If {@code mirrors} is set, it is a raw socket that leaves the port to others, and gets a copy
   * of each datagram to it. That needs CAP_NET_RAW.
   */
  public UdpSocket(boolean v6, int port, boolean mirrors) {
    this.v6 = v6;
    this.port = port;
    this.mirrors = mirrors;
    InetAddress any = SocketAddresses.wildcard(v6);
    descriptor = mirrors ? openRaw(v6, IpPacket.UDP) : open(any, Libc.O_NONBLOCK);
    try {
      Options options = Options.of(v6);
      descriptor.setOption(options.level(), options.receivePacketInfo(), 1);
      descriptor.setOption(options.level(), options.receiveTtl(), 1);
      descriptor.setOption(options.level(), options.receiveTos(), 1);
      if (mirrors) {
        MirrorFilter.attach(descriptor, v6, port);
        enlargeBuffers(descriptor);
      } else {
        prepareToSend(descriptor, v6);
        bind(descriptor, new InetSocketAddress(any, port));
      }
    } catch (SystemException e) {
      descriptor.close();
      throw e;
    }
  }

  static void prepareToSend(Descriptor socket, boolean v6) {
    Options options = Options.of(v6);
    // Without this option, a send that a full queue has dropped succeeds.
    socket.setOption(options.level(), options.errors(), 1);
    socket.setOption(options.level(), options.sendTtl(), COPY_TTL);
    if (v6) {
      socket.setOption(options.level(), IPV6_V6ONLY, 1);
    } else {
      // As on the kernel paths: a router may fragment a copy, and need not drop it.
      socket.setOption(options.level(), IP_MTU_DISCOVER, IP_PMTUDISC_DONT);
    }
    enlargeBuffers(socket);
  }

  static Descriptor open(InetAddress ofFamily, int flags) {
    int family = SocketAddresses.family(ofFamily);
    return new Descriptor(
        "socket", Libc.SOCKET.call(family, SOCK_DGRAM | Libc.O_CLOEXEC | flags, 0));
  }

  static Descriptor openRaw(boolean v6, int protocol) {
    int family = v6 ? SocketAddresses.AF_INET6 : SocketAddresses.AF_INET;
    return new Descriptor(
        "open a raw socket",
        Libc.SOCKET.call(family, SOCK_RAW | Libc.O_CLOEXEC | Libc.O_NONBLOCK, protocol));
  }

  static void bind(Descriptor socket, InetSocketAddress local) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment name = arena.allocateFrom(JAVA_BYTE, SocketAddresses.encode(local));
      SystemException.check(
          "bind UDP port " + local.getPort(),
          Libc.BIND.call(socket.number(), name.address(), name.byteSize()));
    }
  }

  /** Without CAP_NET_ADMIN, the buffers stop at the machine's rmem_max and wmem_max. */
  static void enlargeBuffers(Descriptor socket) {
    if (socket.trySetOption(SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_BYTES) < 0
        || socket.trySetOption(SOL_SOCKET, SO_SNDBUFFORCE, BUFFER_BYTES) < 0) {
      socket.setOption(SOL_SOCKET, SO_RCVBUF, BUFFER_BYTES);
      socket.setOption(SOL_SOCKET, SO_SNDBUF, BUFFER_BYTES);
    }
  }

  public Descriptor descriptor() {
    return descriptor;
  }

  public boolean isV6() {
    return v6;
  }

  public boolean mirrors() {
    return mirrors;
  }

  public int port() {
    return port;
  }

  /** Datagrams that the kernel dropped at this socket, modulo 2^32: a full buffer, a bad sum. */
  public int drops() {
    int offset = SK_MEMINFO_DROPS * Integer.BYTES;
    return descriptor.option(SOL_SOCKET, SO_MEMINFO, offset + Integer.BYTES).getInt(offset);
  }

  @Override
  public void close() {
    descriptor.close();
  }
}
