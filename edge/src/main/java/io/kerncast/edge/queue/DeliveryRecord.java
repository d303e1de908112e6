package io.kerncast.edge.queue;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;

/**
 * The stored form of a pending delivery, as {@link StoreTable} lays it out.
 *
 * @param sent whether the PUBLISH has been sent, so that a resend has the DUP flag
 * @param released whether PUBREC has arrived, so that only PUBREL is resent
 */
public record DeliveryRecord(
    int qos,
    boolean retain,
    boolean sent,
    boolean released,
    int packetId,
    List<Integer> subscriptionIds) {
  private static final int QOS = 3;
  private static final int RETAIN = 4;
  private static final int SENT = 8;
  private static final int RELEASED = 16;

  public byte[] encode() {
    int flags = qos | (retain ? RETAIN : 0) | (sent ? SENT : 0) | (released ? RELEASED : 0);
    byte[] bytes = new byte[3 + 4 * subscriptionIds.size()];
    ByteBuffer into = ByteBuffer.wrap(bytes).put((byte) flags).putShort((short) packetId);
    subscriptionIds.forEach(into::putInt);
    return bytes;
  }

  public static DeliveryRecord decode(ByteBuffer from) {
    int flags = from.get();
    int packetId = from.getChar();
    List<Integer> ids = new ArrayList<>();
    while (from.hasRemaining()) {
      ids.add(from.getInt());
    }
    return new DeliveryRecord(
        flags & QOS,
        (flags & RETAIN) != 0,
        (flags & SENT) != 0,
        (flags & RELEASED) != 0,
        packetId,
        List.copyOf(ids));
  }
}
