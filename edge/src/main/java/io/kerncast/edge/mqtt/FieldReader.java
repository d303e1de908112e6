package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.MALFORMED_PACKET;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;

import io.kerncast.edge.message.MqttTopics;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttProperties.BinaryProperty;
import io.netty.handler.codec.mqtt.MqttProperties.IntegerProperty;
import io.netty.handler.codec.mqtt.MqttProperties.MqttProperty;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;
import io.netty.handler.codec.mqtt.MqttProperties.StringProperty;
import io.netty.handler.codec.mqtt.MqttProperties.UserProperty;

/**
 * Reads MQTT's data types from the body of one packet. Reading past its end throws an {@link
 * IndexOutOfBoundsException}.
 */
record FieldReader(ByteBuf body) {
  boolean hasMore() {
    return body.isReadable();
  }

  int oneByte() {
    return body.readUnsignedByte();
  }

  int twoBytes() {
    return body.readUnsignedShort();
  }

  int packetId() throws ProtocolViolation {
    int id = twoBytes();
    require(id > 0, MALFORMED_PACKET, "the packet identifier is 0");
    return id;
  }

  int variableInt() throws ProtocolViolation {
    int value = 0;
    for (int shift = 0, digit = -1; digit < 0; shift += 7) {
      require(shift < 28, MALFORMED_PACKET, "a Variable Byte Integer has more than four bytes");
      digit = body.readByte();
      value |= (digit & 0x7F) << shift;
    }
    return value;
  }

  byte[] binary() {
    return ByteBufUtil.getBytes(body.readSlice(twoBytes()));
  }

  String text() throws ProtocolViolation {
    String text;
    try {
      text = MqttTopics.decode(binary());
    } catch (IllegalArgumentException e) {
      throw new ProtocolViolation(MALFORMED_PACKET, "a string is not UTF-8");
    }
    require(text.indexOf(0) < 0, MALFORMED_PACKET, "a string holds U+0000");
    return text;
  }

  ByteBuf rest() {
    return body.readSlice(body.readableBytes());
  }

  MqttProperties properties() throws ProtocolViolation {
    FieldReader list = new FieldReader(body.readSlice(variableInt()));
    if (!list.hasMore()) {
      return MqttProperties.NO_PROPERTIES;
    }
    MqttProperties properties = new MqttProperties();
    while (list.hasMore()) {
      properties.add(list.property());
    }
    return properties;
  }

  private MqttProperty<?> property() throws ProtocolViolation {
    int id = variableInt();
    return switch (typeOf(id)) {
      case PUBLICATION_EXPIRY_INTERVAL,
          SESSION_EXPIRY_INTERVAL,
          WILL_DELAY_INTERVAL,
          MAXIMUM_PACKET_SIZE ->
          new IntegerProperty(id, body.readInt());
      case SERVER_KEEP_ALIVE, RECEIVE_MAXIMUM, TOPIC_ALIAS_MAXIMUM, TOPIC_ALIAS ->
          new IntegerProperty(id, twoBytes());
      case SUBSCRIPTION_IDENTIFIER -> new IntegerProperty(id, variableInt());
      case CORRELATION_DATA, AUTHENTICATION_DATA -> new BinaryProperty(id, binary());
      case CONTENT_TYPE,
          RESPONSE_TOPIC,
          ASSIGNED_CLIENT_IDENTIFIER,
          AUTHENTICATION_METHOD,
          RESPONSE_INFORMATION,
          SERVER_REFERENCE,
          REASON_STRING ->
          new StringProperty(id, text());
      case USER_PROPERTY -> new UserProperty(text(), text());
      default -> new IntegerProperty(id, oneByte());
    };
  }

  private static MqttPropertyType typeOf(int id) throws ProtocolViolation {
    try {
      return MqttPropertyType.valueOf(id);
    } catch (IllegalArgumentException e) {
      throw new ProtocolViolation(MALFORMED_PACKET, "there is no property " + id);
    }
  }
}
