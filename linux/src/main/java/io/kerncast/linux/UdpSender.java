package io.kerncast.linux;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Arrays;
import java.util.List;

/** Sends one payload, which may be a GSO batch, to many targets with one system call. */
public final class UdpSender {
  public static final int MAX_TARGETS = 128;

  private static final int ETH_P_IP = 0x0800;
  private static final int ETH_P_IPV6 = 0x86dd;

  /** The TTL and the traffic class of a datagram. */
  public record Marking(int ttl, int tos) {
    /** What the broker's sockets give a datagram by themselves. */
    public static final Marking DEFAULT = new Marking(UdpSocket.COPY_TTL, 0);
  }

  /** A destination and the source address to use for it, encoded once. */
  public static final class Target {
    private final InetSocketAddress destination;
    private final byte[] name;
    private final byte[] control;

    /** A wildcard source leaves the choice to the kernel. */
    public Target(InetAddress source, InetSocketAddress destination) {
      this.destination = destination;
      name = SocketAddresses.encode(destination);
      boolean v6 = source instanceof Inet6Address;
      UdpSocket.Options options = UdpSocket.Options.of(v6);
      int length = MessageVector.CMSG_HEADER_BYTES + (v6 ? 20 : 12);
      control =
          SocketAddresses.struct((length + 7) & -8)
              .putLong(length)
              .putInt(options.level())
              .putInt(options.packetInfo())
              .put(MessageVector.CMSG_HEADER_BYTES + (v6 ? 0 : 4), source.getAddress())
              .array();
    }

    private Target(InetSocketAddress destination, byte[] name) {
      this.destination = destination;
      this.name = name;
      control = new byte[0];
    }

    /** For {@link SendSocket#forPackets}. */
    public static Target ofPacket(InetSocketAddress destination) {
      return new Target(
          destination, SocketAddresses.encode(new InetSocketAddress(destination.getAddress(), 0)));
    }

    /** For {@link SendSocket#forFrames}. {@code destination} only names the target. */
    public static Target ofFrame(InetSocketAddress destination, int device, Mac to, boolean v6) {
      // struct sockaddr_ll
      byte[] name =
          SocketAddresses.struct(20)
              .putShort(0, (short) SocketAddresses.AF_PACKET)
              .putInt(4, device)
              .put(11, (byte) Mac.BYTES)
              .put(12, to.bytes())
              .order(ByteOrder.BIG_ENDIAN)
              .putChar(2, (char) (v6 ? ETH_P_IPV6 : ETH_P_IP))
              .array();
      return new Target(destination, name);
    }

    public InetSocketAddress destination() {
      return destination;
    }

    @Override
    public boolean equals(Object other) {
      return other instanceof Target target
          && Arrays.equals(name, target.name)
          && Arrays.equals(control, target.control);
    }

    @Override
    public int hashCode() {
      return Arrays.hashCode(name);
    }
  }

  private final MessageVector vector = new MessageVector(MAX_TARGETS);
  private final MemorySegment buffer = Arena.ofAuto().allocate(UdpSocket.MAX_DATAGRAM_BYTES);
  private final ByteBuffer payload = buffer.asByteBuffer();

  /** What {@link #send} sends, from its start to its position. */
  public ByteBuffer payload() {
    return payload;
  }

  /**
   * Returns how many of the targets the kernel took a copy for, or the negated errno if it refused
   * the first.
   *
   * @param targets at most {@link #MAX_TARGETS}
   * @param datagramBytes if the payload is longer, it is cut into datagrams of this size
   */
  public int send(Descriptor socket, List<Target> targets, int datagramBytes) {
    return send(socket, targets, datagramBytes, Marking.DEFAULT);
  }

  /** The same from a UDP socket, with another TTL or traffic class. */
  public int send(Descriptor socket, List<Target> targets, int datagramBytes, Marking marking) {
    boolean marked = !marking.equals(Marking.DEFAULT);
    int bytes = payload.position();
    for (int i = 0; i < targets.size(); i++) {
      Target target = targets.get(i);
      vector.prepareSend(i, target.name, target.control, buffer.address(), bytes);
      if (marked) {
        UdpSocket.Options options =
            UdpSocket.Options.of(target.name.length == SocketAddresses.MAX_BYTES);
        vector.addOption(i, options.level(), options.ttl(), marking.ttl());
        vector.addOption(i, options.level(), options.tos(), marking.tos());
      }
      if (datagramBytes < bytes) {
        vector.addSegmentSize(i, datagramBytes);
      }
    }
    return Libc.SENDMMSG.call(socket.number(), vector.address(0), targets.size(), 0, 0, 0);
  }
}
