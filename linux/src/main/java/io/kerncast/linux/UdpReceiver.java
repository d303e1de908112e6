package io.kerncast.linux;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** Reads UDP sockets in batches. The bytes that one call returns are overwritten by the next. */
public final class UdpReceiver {
  private static final int BATCH = 64;
  private static final int MSG_ERRQUEUE = 0x2000;
  private static final int ORIGIN_ICMP = 2;
  private static final int ORIGIN_ICMP6 = 3;

  /**
   * A received datagram.
   *
   * @param device the index of the device that it arrived on
   * @param unicast false if it was sent to a broadcast or multicast address
   */
  public record Datagram(
      InetSocketAddress source,
      InetSocketAddress local,
      int device,
      boolean unicast,
      int ttl,
      int tos,
      ByteBuffer bytes) {
    /** Whether its TTL is that of a broker's copy or reply. */
    public boolean fromABroker() {
      return ttl <= UdpSocket.COPY_TTL && ttl >= UdpSocket.COPY_TTL - UdpSocket.COPY_HOPS;
    }
  }

  /**
   * An ICMP error for a datagram to {@code target}; {@code quoted} is the start of that datagram.
   */
  public record IcmpError(InetSocketAddress target, int errno, ByteBuffer quoted) {}

  private final MessageVector vector = new MessageVector(BATCH);
  private final MemorySegment buffers =
      Libc.mapAnonymous((long) BATCH * UdpSocket.MAX_DATAGRAM_BYTES, Arena.ofAuto());

  public List<Datagram> receive(UdpSocket socket) {
    UdpSocket.Options options = UdpSocket.Options.of(socket.isV6());
    int count = read(socket, 0);
    List<Datagram> datagrams = new ArrayList<>(count);
    for (int i = 0; i < count; i++) {
      ByteBuffer info = vector.control(i, options.level(), options.packetInfo()).orElse(null);
      ByteBuffer ttl = vector.control(i, options.level(), options.ttl()).orElse(null);
      ByteBuffer tos = vector.control(i, options.level(), options.tos()).orElse(null);
      // A raw socket can get a datagram before its options are set.
      if (info == null || ttl == null || tos == null) {
        continue;
      }
      InetAddress to =
          SocketAddresses.address(socket.isV6() ? info.slice(0, 16) : info.slice(8, 4));
      // For IPv4 the kernel also names the address to answer from: the same, unless broadcast.
      boolean unicast = socket.isV6() ? !to.isMulticastAddress() : info.getInt(4) == info.getInt(8);
      Datagram datagram =
          new Datagram(
              SocketAddresses.decode(vector.name(i)),
              new InetSocketAddress(to, socket.port()),
              info.getInt(socket.isV6() ? 16 : 0),
              unicast,
              ttl.getInt(0),
              socket.isV6() ? tos.getInt(0) : tos.get(0) & 0xff,
              bytes(i));
      if (socket.mirrors()) {
        withoutHeaders(datagram, socket.isV6()).ifPresent(datagrams::add);
      } else {
        datagrams.add(datagram);
      }
    }
    return datagrams;
  }

  /** Does for a raw socket what UDP would. Empty for a datagram that the port's owner drops too. */
  private static Optional<Datagram> withoutHeaders(Datagram raw, boolean v6) {
    ByteBuffer udp = raw.bytes().position(v6 ? 0 : (raw.bytes().get(0) & 0xf) * 4).slice();
    InetAddress source = raw.source().getAddress();
    if (udp.limit() < IpPacket.UDP_HEADER_BYTES
        || udp.getChar(2) != raw.local().getPort()
        || udp.getChar(4) != udp.limit()
        || !IpPacket.isIntact(source, raw.local().getAddress(), udp)) {
      return Optional.empty();
    }
    return Optional.of(
        new Datagram(
            new InetSocketAddress(source, udp.getChar(0)),
            raw.local(),
            raw.device(),
            raw.unicast(),
            raw.ttl(),
            raw.tos(),
            udp.position(IpPacket.UDP_HEADER_BYTES).slice()));
  }

  public List<IcmpError> receiveErrors(UdpSocket socket) {
    UdpSocket.Options options = UdpSocket.Options.of(socket.isV6());
    int count = read(socket, MSG_ERRQUEUE);
    List<IcmpError> errors = new ArrayList<>(count);
    for (int i = 0; i < count; i++) {
      // struct sock_extended_err: errno, then origin.
      ByteBuffer error = vector.control(i, options.level(), options.errors()).orElseThrow();
      if (error.get(4) == ORIGIN_ICMP || error.get(4) == ORIGIN_ICMP6) {
        errors.add(
            new IcmpError(SocketAddresses.decode(vector.name(i)), error.getInt(0), bytes(i)));
      }
    }
    return errors;
  }

  private int read(UdpSocket socket, int flags) {
    for (int i = 0; i < BATCH; i++) {
      vector.prepareReceive(
          i,
          buffers.address() + (long) i * UdpSocket.MAX_DATAGRAM_BYTES,
          UdpSocket.MAX_DATAGRAM_BYTES);
    }
    // A failure is an empty queue or the echo of an ICMP error, which the error queue has too.
    return Math.max(
        0, Libc.RECVMMSG.call(socket.descriptor().number(), vector.address(0), BATCH, flags, 0, 0));
  }

  private ByteBuffer bytes(int index) {
    return buffers
        .asSlice((long) index * UdpSocket.MAX_DATAGRAM_BYTES, vector.receivedBytes(index))
        .asByteBuffer();
  }
}
