package io.kerncast.edge.message;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.time.InstantSource;

/** MQTT's Application Message. Every queue shares its arrays, so they must never be modified. */
public final class ApplicationMessage {
  public static final long NEVER = Long.MAX_VALUE;
  public static final byte[] NO_PROPERTIES = {};

  private static final int OBJECT_BYTES = 160;
  private static final int RETAIN = 4;

  private final String topic;
  private final byte[] topicBytes;
  private final byte[] payload;
  private final int qos;
  private final boolean retain;
  private final byte[] properties;
  private final long expiresAtMillis;

  /**
   * @param properties those MQTT 5 properties that reach subscribers unaltered, in MQTT's encoding
   */
  public ApplicationMessage(
      String topic,
      byte[] payload,
      int qos,
      boolean retain,
      byte[] properties,
      long expiresAtMillis) {
    this.topic = topic;
    this.topicBytes = topic.getBytes(UTF_8);
    this.payload = payload;
    this.qos = qos;
    this.retain = retain;
    this.properties = properties;
    this.expiresAtMillis = expiresAtMillis;
  }

  public String topic() {
    return topic;
  }

  public byte[] topicBytes() {
    return topicBytes;
  }

  public byte[] payload() {
    return payload;
  }

  public int qos() {
    return qos;
  }

  public boolean retain() {
    return retain;
  }

  public byte[] properties() {
    return properties;
  }

  public long expiresAtMillis() {
    return expiresAtMillis;
  }

  public boolean hasExpired(InstantSource clock) {
    return expiresAtMillis != NEVER && expiresAtMillis <= clock.millis();
  }

  /** Adds to the expiry, if there is one. This converts between a duration and a time. */
  public ApplicationMessage withExpiryShifted(long millis) {
    return expiresAtMillis == NEVER
        ? this
        : new ApplicationMessage(topic, payload, qos, retain, properties, expiresAtMillis + millis);
  }

  /** An estimate of its memory. */
  public int memoryBytes() {
    return OBJECT_BYTES + 2 * topicBytes.length + properties.length + payload.length;
  }

  public byte[] encode() {
    byte[] bytes = new byte[encodedBytes()];
    encode(ByteBuffer.wrap(bytes));
    return bytes;
  }

  public int encodedBytes() {
    return 1 + 8 + 2 + topicBytes.length + 4 + properties.length + payload.length;
  }

  /**
   * Writes the form that both the store and the bridge use. The payload has no length, so a message
   * must come last in its record.
   *
   * <pre>QoS + 4 x retain (1) | expiry (8) | length (2), topic | length (4), properties | payload
   * </pre>
   */
  public ByteBuffer encode(ByteBuffer into) {
    return into.put((byte) (qos | (retain ? RETAIN : 0)))
        .putLong(expiresAtMillis)
        .putShort((short) topicBytes.length)
        .put(topicBytes)
        .putInt(properties.length)
        .put(properties)
        .put(payload);
  }

  /** Throws an IllegalArgumentException or a BufferUnderflowException if the bytes are invalid. */
  public static ApplicationMessage decode(ByteBuffer from) {
    int flags = from.get();
    if ((flags & 3) == 3) {
      throw new IllegalArgumentException("there is no QoS 3");
    }
    long expiresAtMillis = from.getLong();
    String topic = MqttTopics.decode(readBytes(from, from.getChar()));
    byte[] properties = readBytes(from, from.getInt());
    byte[] payload = readBytes(from, from.remaining());
    return new ApplicationMessage(
        topic, payload, flags & 3, (flags & RETAIN) != 0, properties, expiresAtMillis);
  }

  /** Checks the length before it allocates. */
  public static byte[] readBytes(ByteBuffer from, int length) {
    if (length < 0 || length > from.remaining()) {
      throw new IllegalArgumentException("a field is longer than its record");
    }
    byte[] bytes = new byte[length];
    from.get(bytes);
    return bytes;
  }
}
