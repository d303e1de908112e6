package io.kerncast.linux;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * A part of an IP packet's payload.
 *
 * @param id the same in all parts of one packet
 * @param more whether further parts follow it
 */
public record IpFragment(int id, int protocol, int offset, boolean more, ByteBuffer data) {
  private static final int FRAGMENT_HEADER = 44;
  private static final int FRAGMENT_HEADER_BYTES = 8;
  private static final int V4_MORE = 0x2000;
  private static final int V4_OFFSET = 0x1fff;

  /** Empty if the packet is whole. */
  public static Optional<IpFragment> of(IpPacket packet) {
    ByteBuffer payload = packet.payload();
    if (packet.isV6()) {
      if (packet.protocol() != FRAGMENT_HEADER || payload.remaining() < FRAGMENT_HEADER_BYTES) {
        return Optional.empty();
      }
      int place = payload.getChar(2);
      return Optional.of(
          new IpFragment(
              payload.getInt(4),
              payload.get(0) & 0xff,
              place & ~7,
              (place & 1) != 0,
              payload.position(FRAGMENT_HEADER_BYTES).slice()));
    }
    int place = packet.bytes().getChar(6);
    return (place & (V4_MORE | V4_OFFSET)) == 0
        ? Optional.empty()
        : Optional.of(
            new IpFragment(
                packet.bytes().getChar(4),
                packet.protocol(),
                (place & V4_OFFSET) * 8,
                (place & V4_MORE) != 0,
                payload));
  }

  /**
   * Splits a packet or a fragment into fragments that fit the MTU. It ignores DF, since the sender
   * of a copy or of multicast would never hear of a refusal.
   */
  public static List<IpPacket> split(IpPacket packet, int mtu) {
    if (packet.length() <= mtu) {
      return List.of(packet);
    }
    int id = packet.isV6() ? IpPacket.nextId() : packet.bytes().getChar(4);
    IpFragment all =
        of(packet)
            .orElseGet(() -> new IpFragment(id, packet.protocol(), 0, false, packet.payload()));
    int overhead = packet.headerBuffer().limit() + (packet.isV6() ? FRAGMENT_HEADER_BYTES : 0);
    int step = Math.max(8, (mtu - overhead) & ~7);
    int bytes = all.data.limit();
    List<IpPacket> parts = new ArrayList<>();
    for (int at = 0; at < bytes; at += step) {
      ByteBuffer data = all.data.slice(at, Math.min(step, bytes - at));
      boolean more = all.more || at + step < bytes;
      parts.add(new IpFragment(all.id, all.protocol, all.offset + at, more, data).under(packet));
    }
    return parts;
  }

  private IpPacket under(IpPacket whole) {
    ByteBuffer header = whole.headerBuffer();
    if (!whole.isV6()) {
      return IpPacket.join(header.putChar(6, (char) (offset / 8 | (more ? V4_MORE : 0))), data);
    }
    ByteBuffer payload = ByteBuffer.allocate(FRAGMENT_HEADER_BYTES + data.remaining());
    payload.put((byte) protocol).put((byte) 0).putChar((char) (offset | (more ? 1 : 0))).putInt(id);
    return IpPacket.join(header.put(6, (byte) FRAGMENT_HEADER), payload.put(data.slice()).flip());
  }
}
