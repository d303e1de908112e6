package io.kerncast.linux;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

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
   * @param fromABroker whether its TTL is that of a broker's copy or reply
   */
  public record Datagram(
      InetSocketAddress source,
      InetSocketAddress local,
      int device,
      boolean unicast,
      boolean fromABroker,
      ByteBuffer bytes) {}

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
      ByteBuffer info = vector.control(i, options.level(), options.packetInfo()).orElseThrow();
      InetAddress to =
          SocketAddresses.address(socket.isV6() ? info.slice(0, 16) : info.slice(8, 4));
      // For IPv4 the kernel also names the address to answer from: the same, unless broadcast.
      boolean unicast = socket.isV6() ? !to.isMulticastAddress() : info.getInt(4) == info.getInt(8);
      int hops =
          UdpSocket.COPY_TTL
              - vector.control(i, options.level(), options.ttl()).orElseThrow().getInt(0);
      datagrams.add(
          new Datagram(
              SocketAddresses.decode(vector.name(i)),
              new InetSocketAddress(to, socket.port()),
              info.getInt(socket.isV6() ? 16 : 0),
              unicast,
              hops >= 0 && hops <= UdpSocket.COPY_HOPS,
              bytes(i)));
    }
    return datagrams;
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
