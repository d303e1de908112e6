package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.Close.MALFORMED_PACKET;
import static io.kerncast.edge.metrics.Close.PROTOCOL_ERROR;
import static io.kerncast.edge.mqtt.Violation.require;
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

import io.kerncast.edge.message.Names;
import io.kerncast.edge.metrics.Close;
import io.kerncast.edge.session.Will;
import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttConnectVariableHeader;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;
import java.util.EnumSet;
import java.util.Set;
import java.util.UUID;
import org.jspecify.annotations.Nullable;

/** What a valid CONNECT asks for, in the same terms for every version. */
record Hello(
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
  private static final long FOR_EVER = 0xFFFF_FFFFL;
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

  static Hello of(MqttConnectMessage connect) throws Violation {
    MqttConnectVariableHeader header = connect.variableHeader();
    boolean version5 = header.version() == 5;
    Properties properties = Properties.of(header.properties(), ALLOWED);
    require(
        !properties.has(AUTHENTICATION_METHOD) && !properties.has(AUTHENTICATION_DATA),
        Close.BAD_AUTHENTICATION_METHOD,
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
        Close.BAD_CLIENT_ID,
        "the client identifier is longer than " + MAX_CLIENT_ID_BYTES + " bytes");
    require(
        !id.isEmpty() || version5 || header.isCleanSession(),
        Close.BAD_CLIENT_ID,
        "a lasting session needs a client identifier");
    long implied = version5 || header.isCleanSession() ? 0 : FOR_EVER;
    return new Hello(
        header.version(),
        id.isEmpty() ? UUID.randomUUID().toString() : id,
        id.isEmpty(),
        header.isCleanSession(),
        properties.number(SESSION_EXPIRY_INTERVAL, implied),
        header.keepAliveTimeSeconds(),
        receiveMaximum,
        maxPacketBytes,
        will(connect));
  }

  private static @Nullable Will will(MqttConnectMessage connect) throws Violation {
    MqttConnectVariableHeader header = connect.variableHeader();
    if (!header.isWillFlag()) {
      require(
          header.willQos() == 0 && !header.isWillRetain(),
          MALFORMED_PACKET,
          "there is a will's QoS or retain flag without a will");
      return null;
    }
    require(header.willQos() < 3, MALFORMED_PACKET, "there is no QoS 3");
    // The decoder gives null for one of 32 KiB or more.
    String topic = connect.payload().willTopic();
    require(topic != null && Names.isTopic(topic), Close.BAD_TOPIC, "the will's topic is no name");
    require(!Names.isInternal(topic), Close.NOT_AUTHORIZED, Publishes.RESERVED);
    Properties properties =
        Properties.of(
            connect.payload().willProperties(), Properties.ofMessage(WILL_DELAY_INTERVAL));
    byte[] payload = connect.payload().willMessageInBytes();
    return new Will(
        properties.message(topic, payload, header.willQos(), header.isWillRetain(), 0),
        properties.number(WILL_DELAY_INTERVAL, 0));
  }
}
