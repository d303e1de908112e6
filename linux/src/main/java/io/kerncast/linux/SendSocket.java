package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_INT;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.InetAddress;
import java.net.InetSocketAddress;

/**
 * A send-only socket. The kernel counts the bytes in flight for each socket, so one socket for each
 * device tells how full that device's queues are.
 */
public final class SendSocket implements AutoCloseable {
  private static final int IPPROTO_RAW = 255;
  private static final int SO_REUSEADDR = 2;
  private static final int SO_MARK = 36;
  private static final int SIOCOUTQ = 0x5411;

  // Bound to a group that it never joins, a socket gets no datagram and has no source address of
  // its own. Both groups are reserved for documentation (RFC 6676).
  private static final InetAddress GROUP_V4 = InetAddress.ofLiteral("233.252.0.1");
  private static final InetAddress GROUP_V6 = InetAddress.ofLiteral("ff05::db8:0:1");

  private final MemorySegment count = Arena.ofAuto().allocate(JAVA_INT);
  private final Descriptor descriptor;
  private final boolean closesSlowly;

  private SendSocket(Descriptor descriptor, boolean closesSlowly) {
    this.descriptor = descriptor;
    this.closesSlowly = closesSlowly;
    UdpSocket.enlargeBuffers(descriptor);
  }

  /** Sends whole IP packets, which the kernel routes but does not split. Needs CAP_NET_RAW. */
  public static SendSocket forPackets(boolean v6) {
    Descriptor socket = UdpSocket.openRaw(v6, IPPROTO_RAW);
    UdpSocket.Options options = UdpSocket.Options.of(v6);
    socket.setOption(options.level(), options.errors(), 1);
    return new SendSocket(socket, false);
  }

  /** Sends whole IP packets, each by a given device to a given MAC address. Needs CAP_NET_RAW. */
  public static SendSocket forFrames() {
    int type = UdpSocket.SOCK_DGRAM | Libc.O_CLOEXEC | Libc.O_NONBLOCK;
    return new SendSocket(
        new Descriptor(
            "open a packet socket", Libc.SOCKET.call(SocketAddresses.AF_PACKET, type, 0)),
        true);
  }

  /** Sends datagrams from the listener's port. */
  public SendSocket(UdpSocket listener) {
    closesSlowly = false;
    InetAddress group = listener.isV6() ? GROUP_V6 : GROUP_V4;
    descriptor = UdpSocket.open(group, Libc.O_NONBLOCK);
    try {
      UdpSocket.prepareToSend(descriptor, listener.isV6());
      descriptor.setOption(UdpSocket.SOL_SOCKET, SO_REUSEADDR, 1);
      // The listener shares its port only for this moment, so that no other process can take it.
      listener.descriptor().setOption(UdpSocket.SOL_SOCKET, SO_REUSEADDR, 1);
      try {
        UdpSocket.bind(descriptor, new InetSocketAddress(group, listener.port()));
      } finally {
        listener.descriptor().setOption(UdpSocket.SOL_SOCKET, SO_REUSEADDR, 0);
      }
    } catch (SystemException e) {
      descriptor.close();
      throw e;
    }
  }

  public Descriptor descriptor() {
    return descriptor;
  }

  /** Sets the skb mark of what it sends. That needs CAP_NET_ADMIN or CAP_NET_RAW. */
  public SendSocket withMark(int mark) {
    if (mark != 0) {
      descriptor.trySetOption(UdpSocket.SOL_SOCKET, SO_MARK, mark);
    }
    return this;
  }

  /** The memory taken by sent datagrams that still wait in a qdisc, a ring or a backlog queue. */
  public int bytesInFlight() {
    SystemException.check(
        "ioctl SIOCOUTQ", Libc.IOCTL.call(descriptor.number(), SIOCOUTQ, count.address()));
    return count.get(JAVA_INT, 0);
  }

  @Override
  public void close() {
    if (closesSlowly) {
      // Closing a packet socket waits for an RCU grace period.
      Thread.ofVirtual().start(descriptor::close);
    } else {
      descriptor.close();
    }
  }
}
