package io.kerncast.bpf.linux;

import static java.lang.foreign.ValueLayout.JAVA_BYTE;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetSocketAddress;
import java.util.List;

/**
 * A UDP socket driven by bare {@code recvfrom} and {@code sendto}, as a C program would, so that a
 * benchmark's baseline pays for no Java I/O layer. It holds one datagram.
 */
public final class PlainSocket implements AutoCloseable {
  private static final int MSG_DONTWAIT = 0x40;

  private final Descriptor descriptor;
  private final MemorySegment buffer = Arena.ofAuto().allocate(UdpSocket.MAX_DATAGRAM_BYTES);
  private final List<MemorySegment> targets;
  private int bytes;

  public PlainSocket(InetSocketAddress local, List<InetSocketAddress> targets) {
    Arena arena = Arena.ofAuto();
    this.targets =
        targets.stream()
            .map(t -> arena.allocateFrom(JAVA_BYTE, SocketAddresses.encode(t)))
            .toList();
    descriptor = UdpSocket.open(local.getAddress(), 0);
    UdpSocket.enlargeBuffers(descriptor);
    UdpSocket.bind(descriptor, local);
  }

  public void hold(byte[] datagram) {
    MemorySegment.copy(datagram, 0, buffer, JAVA_BYTE, 0, datagram.length);
    bytes = datagram.length;
  }

  /** Takes the next datagram, if one is waiting. */
  public boolean receive() {
    int result =
        Libc.RECVFROM.call(
            descriptor.number(), buffer.address(), buffer.byteSize(), MSG_DONTWAIT, 0, 0);
    if (result == -Errno.EAGAIN) {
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

  @Override
  public void close() {
    descriptor.close();
  }
}
