package io.kerncast.edge.mqtt;

import static io.netty.handler.codec.mqtt.MqttConnectReturnCode.CONNECTION_ACCEPTED;
import static io.netty.handler.codec.mqtt.MqttConnectReturnCode.CONNECTION_REFUSED_BAD_USER_NAME_OR_PASSWORD;
import static io.netty.handler.codec.mqtt.MqttConnectReturnCode.CONNECTION_REFUSED_IDENTIFIER_REJECTED;
import static io.netty.handler.codec.mqtt.MqttConnectReturnCode.CONNECTION_REFUSED_NOT_AUTHORIZED;
import static io.netty.handler.codec.mqtt.MqttConnectReturnCode.CONNECTION_REFUSED_SERVER_UNAVAILABLE;
import static io.netty.handler.codec.mqtt.MqttConnectReturnCode.CONNECTION_REFUSED_UNACCEPTABLE_PROTOCOL_VERSION;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.ASSIGNED_CLIENT_IDENTIFIER;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.MAXIMUM_PACKET_SIZE;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.PUBLICATION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.REASON_STRING;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.SESSION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.SUBSCRIPTION_IDENTIFIER;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.TOPIC_ALIAS_MAXIMUM;

import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.CloseReason;
import io.kerncast.edge.queue.OutboundPublish;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.buffer.Unpooled;
import io.netty.handler.codec.mqtt.MqttConnectReturnCode;
import io.netty.handler.codec.mqtt.MqttFixedHeader;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageBuilders;
import io.netty.handler.codec.mqtt.MqttMessageIdAndPropertiesVariableHeader;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttProperties.IntegerProperty;
import io.netty.handler.codec.mqtt.MqttProperties.StringProperty;
import io.netty.handler.codec.mqtt.MqttPubReplyMessageVariableHeader;
import io.netty.handler.codec.mqtt.MqttQoS;
import io.netty.handler.codec.mqtt.MqttSubAckMessage;
import io.netty.handler.codec.mqtt.MqttSubAckPayload;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Builds the packets that the edge sends. Netty's encoder omits MQTT 5's fields for older clients.
 */
final class OutboundPackets {
  static final byte SUCCESS = 0;
  static final byte PACKET_ID_NOT_FOUND = (byte) 0x92;

  /** The largest size of a DISCONNECT or CONNACK, without the text of its Reason String. */
  private static final int CLOSING_PACKET_BYTES = 12;

  private OutboundPackets() {}

  static MqttMessage connAck(ConnectRequest request, boolean sessionPresent, MqttLimits limits) {
    MqttProperties properties = new MqttProperties();
    properties.add(new IntegerProperty(MAXIMUM_PACKET_SIZE.value(), limits.packetBytes()));
    properties.add(
        new IntegerProperty(TOPIC_ALIAS_MAXIMUM.value(), PublishHandler.MAX_TOPIC_ALIASES));

    if (request.expirySeconds() > limits.sessionExpirySeconds()) {
      int seconds = (int) limits.sessionExpirySeconds();
      properties.add(new IntegerProperty(SESSION_EXPIRY_INTERVAL.value(), seconds));
    }
    if (request.isIdAssigned()) {
      properties.add(new StringProperty(ASSIGNED_CLIENT_IDENTIFIER.value(), request.clientId()));
    }
    return MqttMessageBuilders.connAck()
        .returnCode(CONNECTION_ACCEPTED)
        // In MQTT 3.1 that bit is reserved.
        .sessionPresent(sessionPresent && request.version() > 3)
        .properties(properties)
        .build();
  }

  /**
   * The DISCONNECT or CONNACK that gives the reason for closing, or null if the version has none.
   */
  static @Nullable MqttMessage closingPacket(
      CloseReason reason, String cause, boolean version5, boolean accepted, long maxBytes) {
    if (!version5) {
      MqttConnectReturnCode code = accepted ? null : version3Code(reason);
      return code == null ? null : MqttMessageBuilders.connAck().returnCode(code).build();
    }
    MqttProperties properties = new MqttProperties();
    if (CLOSING_PACKET_BYTES + ByteBufUtil.utf8Bytes(cause) <= maxBytes) {
      properties.add(new StringProperty(REASON_STRING.value(), cause));
    }
    if (accepted) {
      return MqttMessageBuilders.disconnect()
          .reasonCode(reason.code())
          .properties(properties)
          .build();
    }
    MqttConnectReturnCode code =
        switch (reason) {
          // CONNACK does not have these codes.
          case SHUTTING_DOWN, TAKEN_OVER, TIMEOUT ->
              MqttConnectReturnCode.CONNECTION_REFUSED_SERVER_UNAVAILABLE_5;
          default -> MqttConnectReturnCode.valueOf(reason.code());
        };
    return MqttMessageBuilders.connAck().returnCode(code).properties(properties).build();
  }

  private static @Nullable MqttConnectReturnCode version3Code(CloseReason reason) {
    return switch (reason) {
      case UNSUPPORTED_VERSION -> CONNECTION_REFUSED_UNACCEPTABLE_PROTOCOL_VERSION;
      case BAD_CLIENT_ID -> CONNECTION_REFUSED_IDENTIFIER_REJECTED;
      case SERVER_BUSY, QUOTA_EXCEEDED -> CONNECTION_REFUSED_SERVER_UNAVAILABLE;
      case BAD_PASSWORD -> CONNECTION_REFUSED_BAD_USER_NAME_OR_PASSWORD;
      case NOT_AUTHORIZED -> CONNECTION_REFUSED_NOT_AUTHORIZED;
      default -> null;
    };
  }

  /** PUBACK, PUBREC, PUBREL or PUBCOMP. */
  static MqttMessage ack(MqttMessageType type, int packetId, byte code) {
    return new MqttMessage(
        header(type),
        new MqttPubReplyMessageVariableHeader(packetId, code, MqttProperties.NO_PROPERTIES));
  }

  static MqttMessage subAck(int packetId, List<Integer> codes) {
    return new MqttSubAckMessage(
        header(MqttMessageType.SUBACK),
        new MqttMessageIdAndPropertiesVariableHeader(packetId, MqttProperties.NO_PROPERTIES),
        new MqttSubAckPayload(codes));
  }

  private static MqttFixedHeader header(MqttMessageType type) {
    MqttQoS flags = type == MqttMessageType.PUBREL ? MqttQoS.AT_LEAST_ONCE : MqttQoS.AT_MOST_ONCE;
    return new MqttFixedHeader(type, false, flags, false, 0);
  }

  /**
   * A PUBLISH, in parts. Netty's encoder would copy the message for each subscriber, and cannot
   * tell a packet's size beforehand.
   */
  static ByteBuf[] publish(OutboundPublish delivery, boolean version5) {
    ApplicationMessage message = delivery.message();
    byte[] properties = version5 ? message.properties() : ApplicationMessage.NO_PROPERTIES;
    ByteBuf middle = Unpooled.buffer(16);
    if (delivery.qos() > 0) {
      middle.writeShort(delivery.packetId());
    }
    if (version5) {
      ByteBuf own = ownProperties(delivery);
      writeVariableInt(middle, own.readableBytes() + properties.length).writeBytes(own);
    }
    byte[] topic = message.topicBytes();
    int remaining =
        2 + topic.length + middle.readableBytes() + properties.length + message.payload().length;
    int flags =
        (delivery.duplicate() ? 8 : 0) | (delivery.qos() << 1) | (delivery.retain() ? 1 : 0);
    ByteBuf head = Unpooled.buffer(7).writeByte((MqttMessageType.PUBLISH.value() << 4) | flags);
    return new ByteBuf[] {
      writeVariableInt(head, remaining).writeShort(topic.length),
      Unpooled.wrappedBuffer(topic),
      middle,
      Unpooled.wrappedBuffer(properties),
      Unpooled.wrappedBuffer(message.payload())
    };
  }

  private static ByteBuf ownProperties(OutboundPublish delivery) {
    ByteBuf own = Unpooled.buffer(8);
    long expiresAt = delivery.message().expiresAtMillis();
    if (expiresAt != ApplicationMessage.NEVER) {
      long seconds = Math.max(0, Math.ceilDiv(expiresAt - System.currentTimeMillis(), 1000));
      own.writeByte(PUBLICATION_EXPIRY_INTERVAL.value()).writeInt((int) seconds);
    }
    for (int id : delivery.subscriptionIds()) {
      writeVariableInt(own.writeByte(SUBSCRIPTION_IDENTIFIER.value()), id);
    }
    return own;
  }

  private static ByteBuf writeVariableInt(ByteBuf out, int value) {
    int rest = value;
    for (; rest > 0x7F; rest >>>= 7) {
      out.writeByte(rest | 0x80);
    }
    return out.writeByte(rest);
  }
}
