package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.PROTOCOL_ERROR;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.CONTENT_TYPE;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.CORRELATION_DATA;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.PAYLOAD_FORMAT_INDICATOR;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.PUBLICATION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.RESPONSE_TOPIC;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.USER_PROPERTY;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.metrics.CloseReason;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttProperties.BinaryProperty;
import io.netty.handler.codec.mqtt.MqttProperties.IntegerProperty;
import io.netty.handler.codec.mqtt.MqttProperties.MqttProperty;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;
import io.netty.handler.codec.mqtt.MqttProperties.StringProperty;
import io.netty.handler.codec.mqtt.MqttProperties.UserProperties;
import java.util.EnumSet;
import java.util.Set;

/** The MQTT 5 properties of a received packet. Packets of earlier versions have none. */
record InboundProperties(MqttProperties all) {
  /**
   * The properties that a PUBLISH and a will both allow, plus one that is specific to the caller.
   */
  static Set<MqttPropertyType> ofMessage(MqttPropertyType own) {
    return EnumSet.of(
        own,
        PAYLOAD_FORMAT_INDICATOR,
        PUBLICATION_EXPIRY_INTERVAL,
        CONTENT_TYPE,
        RESPONSE_TOPIC,
        CORRELATION_DATA);
  }

  /** Rejects any property that is not allowed. User Properties always are. */
  static InboundProperties of(MqttProperties all, Set<MqttPropertyType> allowed)
      throws ProtocolViolation {
    for (MqttProperty<?> property : all.listAll()) {
      MqttPropertyType type = MqttPropertyType.valueOf(property.propertyId());
      if (type != USER_PROPERTY && !allowed.contains(type)) {
        throw new ProtocolViolation(
            CloseReason.MALFORMED_PACKET, "this packet cannot have the property " + type);
      }
    }
    return new InboundProperties(all);
  }

  boolean has(MqttPropertyType type) {
    return all.getProperty(type.value()) != null;
  }

  long number(MqttPropertyType type, long otherwise) {
    return all.getProperty(type.value()) instanceof IntegerProperty property
        ? Integer.toUnsignedLong(property.value())
        : otherwise;
  }

  /** Builds the message that has these properties. Its expiry counts from {@code startMillis}. */
  ApplicationMessage message(
      String topic, byte[] payload, int qos, boolean retain, long startMillis)
      throws ProtocolViolation {
    long seconds = number(PUBLICATION_EXPIRY_INTERVAL, -1);
    // Taken literally, an interval of 0 would end before even a waiting subscriber was served.
    long expiry =
        seconds < 0 ? ApplicationMessage.NEVER : startMillis + 1000 * Math.max(1, seconds);
    return new ApplicationMessage(topic, payload, qos, retain, forSubscribers(), expiry);
  }

  private byte[] forSubscribers() throws ProtocolViolation {
    if (all.isEmpty()) {
      return ApplicationMessage.NO_PROPERTIES;
    }
    ByteBuf out = Unpooled.buffer();
    for (MqttProperty<?> property : all.listAll()) {
      int id = property.propertyId();
      switch (property) {
        case IntegerProperty format when id == PAYLOAD_FORMAT_INDICATOR.value() -> {
          require(format.value() <= 1, PROTOCOL_ERROR, "the Payload Format Indicator is over 1");
          out.writeByte(id).writeByte(format.value());
        }
        case StringProperty text -> {
          require(
              id != RESPONSE_TOPIC.value() || MqttTopics.isTopic(text.value()),
              PROTOCOL_ERROR,
              "the Response Topic is not a topic's name");
          write(out.writeByte(id), text.value().getBytes(UTF_8));
        }
        case BinaryProperty data -> write(out.writeByte(id), data.value());
        case UserProperties pairs ->
            pairs
                .value()
                .forEach(
                    pair -> {
                      write(out.writeByte(id), pair.key.getBytes(UTF_8));
                      write(out, pair.value.getBytes(UTF_8));
                    });
        default -> {}
      }
    }
    return ByteBufUtil.getBytes(out);
  }

  private static void write(ByteBuf out, byte[] field) {
    out.writeShort(field.length).writeBytes(field);
  }
}
