package io.kerncast.edge.session;

import io.kerncast.edge.message.MqttTopics;
import java.nio.ByteBuffer;
import java.util.List;

/** A topic filter with its options. {@code id} is MQTT 5's Subscription Identifier, or 0. */
public record MqttSubscription(
    String filter, int qos, boolean noLocal, boolean retainAsPublished, int id) {
  public static final int MAX_ID = 268_435_455;

  private static final int OBJECT_BYTES = 600;
  private static final int LEVEL_BYTES = 200;
  private static final int QOS = 3;
  private static final int NO_LOCAL = 4;
  private static final int RETAIN_AS_PUBLISHED = 8;

  public boolean isShared() {
    return MqttTopics.isValidShared(filter);
  }

  /** What topics are matched against. */
  public String topicFilter() {
    return MqttTopics.withoutShareName(filter);
  }

  List<Integer> ids() {
    return id == 0 ? List.of() : List.of(id);
  }

  /** An estimate of its memory, if no other subscription has the same filter. */
  public long memoryBytes() {
    long levels = 1 + filter.chars().filter(c -> c == '/').count();
    return OBJECT_BYTES + 4L * filter.length() + LEVEL_BYTES * levels;
  }

  /**
   * The stored form of the options, as {@link StoreTable} lays it out. The filter is in the key.
   */
  public byte[] encode() {
    int flags = qos | (noLocal ? NO_LOCAL : 0) | (retainAsPublished ? RETAIN_AS_PUBLISHED : 0);
    byte[] bytes = new byte[5];
    ByteBuffer.wrap(bytes).put((byte) flags).putInt(id);
    return bytes;
  }

  public static MqttSubscription decode(String filter, ByteBuffer from) {
    int flags = from.get();
    return new MqttSubscription(
        filter,
        flags & QOS,
        (flags & NO_LOCAL) != 0,
        (flags & RETAIN_AS_PUBLISHED) != 0,
        from.getInt());
  }
}
