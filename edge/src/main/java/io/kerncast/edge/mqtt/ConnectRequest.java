package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.MALFORMED_PACKET;
import static io.kerncast.edge.metrics.CloseReason.PROTOCOL_ERROR;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.AUTHENTICATION_DATA;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.AUTHENTICATION_METHOD;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.MAXIMUM_PACKET_SIZE;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.RECEIVE_MAXIMUM;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.REQUEST_PROBLEM_INFORMATION;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.REQUEST_RESPONSE_INFORMATION;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.SESSION_EXPIRY_INTERVAL;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.TOPIC_ALIAS_MAXIMUM;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.WILL_DELAY_INTERVAL;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.metrics.CloseReason;
import io.kerncast.edge.session.Will;
import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttConnectVariableHeader;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;
import java.util.EnumSet;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** A validated CONNECT, in the same terms for every MQTT version. */
record ConnectRequest(
    int version,
    String clientId,
    boolean isIdAssigned,
    boolean cleanStart,
    long expirySeconds,
    int keepAliveSeconds,
    int receiveMaximum,
    long maxPacketBytes,
    @Nullable Will will) {
  private static final int MAX_CLIENT_ID_BYTES = 1024;
  private static final long NEVER_EXPIRES = 0xFFFF_FFFFL;
  private static final Set<MqttPropertyType> ALLOWED =
      EnumSet.of(
          SESSION_EXPIRY_INTERVAL,
          RECEIVE_MAXIMUM,
          MAXIMUM_PACKET_SIZE,
          TOPIC_ALIAS_MAXIMUM,
          REQUEST_RESPONSE_INFORMATION,
          REQUEST_PROBLEM_INFORMATION,
          AUTHENTICATION_METHOD,
          AUTHENTICATION_DATA);

  static ConnectRequest of(MqttConnectMessage connect) throws ProtocolViolation {
    MqttConnectVariableHeader header = connect.variableHeader();
    boolean version5 = header.version() == 5;
    InboundProperties properties = InboundProperties.of(header.properties(), ALLOWED);
    require(
        !properties.has(AUTHENTICATION_METHOD) && !properties.has(AUTHENTICATION_DATA),
        CloseReason.BAD_AUTHENTICATION_METHOD,
        "enhanced authentication is not supported");
    require(
        version5 || header.hasUserName() || !header.hasPassword(),
        MALFORMED_PACKET,
        "there is a password without a user name");
    int receiveMaximum = (int) properties.number(RECEIVE_MAXIMUM, 65_535);
    long maxPacketBytes = properties.number(MAXIMUM_PACKET_SIZE, Long.MAX_VALUE);
    require(receiveMaximum > 0, PROTOCOL_ERROR, "the Receive Maximum is 0");
    require(maxPacketBytes > 0, PROTOCOL_ERROR, "the Maximum Packet Size is 0");

    String id = connect.payload().clientIdentifier();
    require(
        id.getBytes(UTF_8).length <= MAX_CLIENT_ID_BYTES,
        CloseReason.BAD_CLIENT_ID,
        "the client identifier is longer than " + MAX_CLIENT_ID_BYTES + " bytes");
    require(
        !id.isEmpty() || version5 || header.isCleanSession(),
        CloseReason.BAD_CLIENT_ID,
        "a lasting session needs a client identifier");
    long defaultExpiry = version5 || header.isCleanSession() ? 0 : NEVER_EXPIRES;
    return new ConnectRequest(
        header.version(),
        id.isEmpty() ? UUID.randomUUID().toString() : id,
        id.isEmpty(),
        header.isCleanSession(),
        properties.number(SESSION_EXPIRY_INTERVAL, defaultExpiry),
        header.keepAliveTimeSeconds(),
        receiveMaximum,
        maxPacketBytes,
        will(connect));
  }

  private static @Nullable Will will(MqttConnectMessage connect) throws ProtocolViolation {
    MqttConnectVariableHeader header = connect.variableHeader();
    if (!header.isWillFlag()) {
      return null;
    }
    String topic = connect.payload().willTopic();
    require(MqttTopics.isTopic(topic), CloseReason.BAD_TOPIC, "the will's topic is no name");
    require(!MqttTopics.isInternal(topic), CloseReason.NOT_AUTHORIZED, PublishHandler.RESERVED);
    InboundProperties properties =
        InboundProperties.of(
            connect.payload().willProperties(), InboundProperties.ofMessage(WILL_DELAY_INTERVAL));
    byte[] payload = connect.payload().willMessageInBytes();
    return new Will(
        properties.message(topic, payload, header.willQos(), header.isWillRetain(), 0),
        properties.number(WILL_DELAY_INTERVAL, 0));
  }
}
