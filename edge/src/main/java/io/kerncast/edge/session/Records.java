package io.kerncast.edge.session;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.edge.message.Message;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Format 1 of the store. Numbers in keys are 16 hex digits, so that keys sort by them.
 *
 * <pre>
 * SESSIONS       session             expiry s (8) | left at ms (8) | length (2), client id
 *                                    [ | will delay s (8) | message ]
 * SUBSCRIPTIONS  session, filter     QoS + 4 x no local + 8 x retain as published (1) | id (4)
 * MESSAGES       message             message
 * DELIVERIES     session, message    QoS + 4 x retain + 8 x sent + 16 x released (1)
 *                                    | packet id (2) | subscription id (4)...
 * RECEIPTS       session, packet id  nothing
 * RETAINED       topic               stamp (8) | message
 * </pre>
 */
@SuppressWarnings("ByteBufferBackingArray") // Each is allocated here, at its exact size.
final class Records {
  record SessionRecord(
      String clientId, long expirySeconds, long leftAtMillis, @Nullable Will will) {}

  record DeliveryRecord(
      int qos,
      boolean retain,
      boolean sent,
      boolean released,
      int packetId,
      List<Integer> subscriptionIds) {}

  private static final int DIGITS = 16;

  private Records() {}

  static String key(long number) {
    return HexFormat.of().toHexDigits(number);
  }

  static String key(long first, long second) {
    return key(first) + key(second);
  }

  static long first(String key) {
    return HexFormat.fromHexDigitsToLong(key, 0, DIGITS);
  }

  static long second(String key) {
    return first(key.substring(DIGITS));
  }

  static byte[] encode(SessionRecord session) {
    byte[] id = session.clientId().getBytes(UTF_8);
    Will will = session.will();
    ByteBuffer value =
        ByteBuffer.allocate(18 + id.length + (will == null ? 0 : 8 + will.message().encodedBytes()))
            .putLong(session.expirySeconds())
            .putLong(session.leftAtMillis())
            .putShort((short) id.length)
            .put(id);
    if (will != null) {
      will.message().encode(value.putLong(will.delaySeconds()));
    }
    return value.array();
  }

  static byte[] encode(Subscription subscription) {
    int flags = bit(subscription.noLocal(), 4) | bit(subscription.retainAsPublished(), 8);
    return ByteBuffer.allocate(5)
        .put((byte) (subscription.qos() | flags))
        .putInt(subscription.id())
        .array();
  }

  static byte[] encode(DeliveryRecord delivery) {
    int flags = bit(delivery.retain(), 4) | bit(delivery.sent(), 8) | bit(delivery.released(), 16);
    ByteBuffer value =
        ByteBuffer.allocate(3 + 4 * delivery.subscriptionIds().size())
            .put((byte) (delivery.qos() | flags))
            .putShort((short) delivery.packetId());
    delivery.subscriptionIds().forEach(value::putInt);
    return value.array();
  }

  static byte[] encode(Message message) {
    return message.encode(ByteBuffer.allocate(message.encodedBytes())).array();
  }

  static byte[] encode(Retained.Value value) {
    Message message = value.message();
    return message
        .encode(ByteBuffer.allocate(8 + message.encodedBytes()).putLong(value.stamp()))
        .array();
  }

  static SessionRecord session(ByteBuffer value) {
    long expirySeconds = value.getLong();
    long leftAtMillis = value.getLong();
    byte[] id = new byte[value.getChar()];
    value.get(id);
    Will will = null;
    if (value.hasRemaining()) {
      long delaySeconds = value.getLong();
      will = new Will(Message.decode(value), delaySeconds);
    }
    return new SessionRecord(new String(id, UTF_8), expirySeconds, leftAtMillis, will);
  }

  static Subscription subscription(String key, ByteBuffer value) {
    int flags = value.get();
    return new Subscription(
        key.substring(DIGITS), flags & 3, (flags & 4) != 0, (flags & 8) != 0, value.getInt());
  }

  static DeliveryRecord delivery(ByteBuffer value) {
    int flags = value.get();
    int packetId = value.getChar();
    List<Integer> ids = new ArrayList<>();
    while (value.hasRemaining()) {
      ids.add(value.getInt());
    }
    return new DeliveryRecord(
        flags & 3,
        (flags & 4) != 0,
        (flags & 8) != 0,
        (flags & 16) != 0,
        packetId,
        List.copyOf(ids));
  }

  static Retained.Value retained(ByteBuffer value) {
    long stamp = value.getLong();
    return new Retained.Value(Message.decode(value), stamp);
  }

  private static int bit(boolean isSet, int value) {
    return isSet ? value : 0;
  }
}
