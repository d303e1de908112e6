package io.kerncast.bpf.datapath;

import io.kerncast.linux.IpPacket;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.Optional;

/**
 * The payload of a datagram that takes a whole IP packet to a peer, as in {@code tunnel.h}.
 *
 * @param scope that of a multicast packet, or {@link #UNICAST}
 */
public record Tunnel(long scope, IpPacket packet) {
  public static final long UNICAST = 0;
  private static final int HEADER_BYTES = 16;

  /** "PACKET1 ", as one number. */
  private static final long MAGIC = 0x5041434b45543120L;

  /** How much longer the outer packet is than the inner one. */
  public static int overheadBytes(boolean outerV6) {
    return (outerV6 ? 40 : 20) + IpPacket.UDP_HEADER_BYTES + HEADER_BYTES;
  }

  public static boolean resembles(ByteBuffer datagram) {
    return datagram.remaining() >= HEADER_BYTES && datagram.getLong(datagram.position()) == MAGIC;
  }

  /** Empty if what follows the header is no IP packet. */
  public static Optional<Tunnel> decode(ByteBuffer datagram) {
    ByteBuffer in = datagram.slice().order(ByteOrder.LITTLE_ENDIAN);
    long scope = in.getLong(Long.BYTES);
    return IpPacket.parse(in.position(HEADER_BYTES))
        .map(packet -> new Tunnel(scope, packet.withFinishedChecksum()));
  }

  public ByteBuffer encode() {
    return ByteBuffer.allocate(HEADER_BYTES + packet.length())
        .putLong(MAGIC)
        .putLong(Long.reverseBytes(scope))
        .put(packet.bytes())
        .flip();
  }
}
