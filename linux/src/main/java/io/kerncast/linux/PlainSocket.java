package io.kerncast.linux;

import static io.kerncast.linux.MessageVector.SOL_UDP;
import static io.kerncast.linux.MessageVector.UDP_SEGMENT;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetSocketAddress;
import java.util.List;

/**
 * A UDP socket driven by bare system calls, as a C program would, so that a benchmark's baseline
 * pays for no Java I/O layer. It holds one datagram, or one batch of them.
 */
public final class PlainSocket implements AutoCloseable {
  /** Older kernels refuse a {@code UDP_SEGMENT} send of more datagrams. */
  public static final int MAX_BATCH_DATAGRAMS = 64;

  /** A batch must fit one IPv4 packet. */
  public static final int MAX_BATCH_BYTES = 65_507;

  static final int MSG_DONTWAIT = 0x40;
  private static final int SO_RCVTIMEO = 20;
  static final int UDP_GRO = 104;

  private record Payload(long address, int length, int segmentBytes) {}

  private final Descriptor descriptor;
  private final MemorySegment buffer = Arena.ofAuto().allocate(UdpSocket.MAX_DATAGRAM_BYTES);
  private final List<MemorySegment> targets;
  private final MessageVector vector;
  private Payload prepared = new Payload(0, 0, 0);
  private int bytes;
  private int datagramBytes;

  public PlainSocket(InetSocketAddress local, List<InetSocketAddress> targets) {
    Arena arena = Arena.ofAuto();
    this.targets =
        targets.stream()
            .map(t -> arena.allocateFrom(JAVA_BYTE, SocketAddresses.encode(t)))
            .toList();
    vector = new MessageVector(targets.size());
    descriptor = UdpSocket.open(local.getAddress(), 0);
    UdpSocket.enlargeBuffers(descriptor);
    UdpSocket.bind(descriptor, local);
    try (Arena confined = Arena.ofConfined()) {
      MemorySegment timeval = confined.allocateFrom(JAVA_LONG, 0, 100_000);
      SystemException.check(
          "setsockopt SO_RCVTIMEO",
          Libc.SETSOCKOPT.call(
              descriptor.number(),
              UdpSocket.SOL_SOCKET,
              SO_RCVTIMEO,
              timeval.address(),
              timeval.byteSize(),
              0));
    }
  }

  public void hold(byte[] datagram) {
    MemorySegment.copy(datagram, 0, buffer, JAVA_BYTE, 0, datagram.length);
    bytes = datagram.length;
    datagramBytes = datagram.length;
  }

  /** Holds up to 64 copies, which one send hands to the device back to back. */
  public void holdBurst(byte[] datagram, int copies) {
    descriptor.setOption(SOL_UDP, UDP_SEGMENT, datagram.length);
    datagramBytes = datagram.length;
    for (bytes = 0; bytes < copies * datagram.length; bytes += datagram.length) {
      MemorySegment.copy(datagram, 0, buffer, JAVA_BYTE, bytes, datagram.length);
    }
  }

  /** Writes consecutive numbers into the last eight bytes of the datagrams that it holds. */
  public void number(long first) {
    long next = first;
    for (long end = datagramBytes; end <= bytes; end += datagramBytes) {
      buffer.set(JAVA_LONG_UNALIGNED, end - Long.BYTES, next++);
    }
  }

  /** Lets a {@link BatchReader} take a sender's whole batch as one message. */
  public void enableGro() {
    descriptor.setOption(SOL_UDP, UDP_GRO, 1);
  }

  /** Takes the next datagram, if one is waiting. */
  public boolean receive() {
    return receive(MSG_DONTWAIT);
  }

  /** Takes the next datagram, if one comes within a tenth of a second. */
  public boolean await() {
    return receive(0);
  }

  private boolean receive(int flags) {
    int result =
        Libc.RECVFROM.call(descriptor.number(), buffer.address(), buffer.byteSize(), flags, 0, 0);
    if (result == -Errno.EAGAIN || result == -Errno.EINTR) {
      return false;
    }
    bytes = SystemException.check("recvfrom", result);
    return true;
  }

  /** Sends the datagram that it holds to each target. */
  public void sendToAll() {
    int socket = descriptor.number();
    for (MemorySegment target : targets) {
      SystemException.check(
          "sendto",
          Libc.SENDTO.call(
              socket, buffer.address(), bytes, 0, target.address(), target.byteSize()));
    }
  }

  /** Like {@link #sendToAll}, with one {@code sendmmsg} for up to 1,024 targets. */
  public void sendToAllAtOnce() {
    sendToAllAtOnce(buffer.address(), bytes, bytes);
  }

  /** Sends any memory to each target, as datagrams of {@code segmentBytes}. */
  public void sendToAllAtOnce(long address, int length, int segmentBytes) {
    Payload payload = new Payload(address, length, segmentBytes);
    if (!payload.equals(prepared)) {
      prepared = payload;
      for (int i = 0; i < targets.size(); i++) {
        vector.prepareSend(i, targets.get(i).toArray(JAVA_BYTE), new byte[0], address, length);
        if (segmentBytes < length) {
          vector.addSegmentSize(i, segmentBytes);
        }
      }
    }
    for (int next = 0; next < targets.size(); ) {
      next +=
          SystemException.check(
              "sendmmsg",
              Libc.SENDMMSG.call(
                  descriptor.number(), vector.address(next), targets.size() - next, 0, 0, 0));
    }
  }

  Descriptor descriptor() {
    return descriptor;
  }

  @Override
  public void close() {
    descriptor.close();
  }
}
