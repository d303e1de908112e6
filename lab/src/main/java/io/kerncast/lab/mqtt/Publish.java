package io.kerncast.lab.mqtt;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.nio.ByteBuffer;
import java.util.HexFormat;

/**
 * An MQTT PUBLISH packet, sent or received. Its payload has one char for each byte, and its
 * properties are in hex.
 */
public record Publish(
    String topic,
    String payload,
    int qos,
    boolean retain,
    boolean duplicate,
    int packetId,
    String properties) {
  public static Publish of(String topic, String payload, int qos) {
    return new Publish(topic, payload, qos, false, false, qos == 0 ? 0 : 1, "");
  }

  public Publish retained() {
    return new Publish(topic, payload, qos, true, duplicate, packetId, properties);
  }

  public Publish repeated() {
    return new Publish(topic, payload, qos, retain, true, packetId, properties);
  }

  public Publish numbered(int id) {
    return new Publish(topic, payload, qos, retain, duplicate, qos == 0 ? 0 : id, properties);
  }

  public Publish with(String hex) {
    return new Publish(topic, payload, qos, retain, duplicate, packetId, hex.replace(" ", ""));
  }

  public byte[] packet(int version) {
    PacketBuilder all = new PacketBuilder().text(topic);
    if (qos > 0) {
      all.twoBytes(packetId);
    }
    if (version == Connect.V5) {
      all.counted(new PacketBuilder().hex(properties));
    }
    int flags = (duplicate ? 8 : 0) | (qos << 1) | (retain ? 1 : 0);
    return all.raw(payload.getBytes(ISO_8859_1)).packet(0x30 | flags);
  }

  static Publish parse(int firstByte, ByteBuffer body, int version) {
    int qos = (firstByte >> 1) & 3;
    String topic = new String(take(body, body.getChar()), UTF_8);
    int packetId = qos > 0 ? body.getChar() : 0;
    int propertyBytes = 0;
    for (int shift = 0, digit = version == Connect.V5 ? -1 : 0; digit < 0; shift += 7) {
      digit = body.get();
      propertyBytes |= (digit & 0x7F) << shift;
    }
    String properties = HexFormat.of().formatHex(take(body, propertyBytes));
    String payload = new String(take(body, body.remaining()), ISO_8859_1);
    return new Publish(
        topic, payload, qos, (firstByte & 1) != 0, (firstByte & 8) != 0, packetId, properties);
  }

  private static byte[] take(ByteBuffer from, int length) {
    byte[] bytes = new byte[length];
    from.get(bytes);
    return bytes;
  }
}
