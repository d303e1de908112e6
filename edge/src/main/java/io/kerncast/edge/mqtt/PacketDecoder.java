package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.MALFORMED_PACKET;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.metrics.CloseReason;
import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.mqtt.MqttConnectMessage;
import io.netty.handler.codec.mqtt.MqttConnectPayload;
import io.netty.handler.codec.mqtt.MqttConnectVariableHeader;
import io.netty.handler.codec.mqtt.MqttFixedHeader;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttMessageIdAndPropertiesVariableHeader;
import io.netty.handler.codec.mqtt.MqttMessageType;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttPubReplyMessageVariableHeader;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttPublishVariableHeader;
import io.netty.handler.codec.mqtt.MqttQoS;
import io.netty.handler.codec.mqtt.MqttReasonCodeAndPropertiesVariableHeader;
import io.netty.handler.codec.mqtt.MqttSubscribeMessage;
import io.netty.handler.codec.mqtt.MqttSubscribePayload;
import io.netty.handler.codec.mqtt.MqttSubscriptionOption;
import io.netty.handler.codec.mqtt.MqttSubscriptionOption.RetainedHandlingPolicy;
import io.netty.handler.codec.mqtt.MqttTopicSubscription;
import io.netty.handler.codec.mqtt.MqttUnsubscribeMessage;
import io.netty.handler.codec.mqtt.MqttUnsubscribePayload;
import io.netty.handler.codec.mqtt.MqttVersion;
import java.util.ArrayList;
import java.util.List;

/**
 * Decodes one connection's packets into Netty's message types. Netty's own decoder misreads long
 * property lists, repairs invalid UTF-8, and refuses bridges and parts of MQTT 3.1.
 */
final class PacketDecoder {
  /** Set in the protocol level by a bridge, as Mosquitto's {@code try_private} does. */
  private static final int BRIDGE = 0x80;

  private static final int CLEAN_START = 0x02;
  private static final int WILL = 0x04;
  private static final int WILL_QOS = 0x18;
  private static final int WILL_RETAIN = 0x20;
  private static final int PASSWORD = 0x40;
  private static final int USER_NAME = 0x80;

  private MqttVersion version = MqttVersion.MQTT_3_1_1;
  private boolean isBridge;

  /** Known even after a malformed CONNECT, since the refusal's format depends on it. */
  MqttVersion version() {
    return version;
  }

  boolean isVersion5() {
    return version == MqttVersion.MQTT_5;
  }

  /** MQTT 3.1 leaves unused the bits that later versions reserve, and allows DUP on any packet. */
  private boolean isVersion31() {
    return version == MqttVersion.MQTT_3_1;
  }

  /** Takes one whole packet. Nothing returned needs releasing. */
  MqttMessage decode(ByteBuf packet) throws ProtocolViolation {
    String mismatch = "a packet's fields do not add up to its length";
    FieldReader in = new FieldReader(packet.slice());
    try {
      int first = in.oneByte();
      require(first >> 4 != 0, MALFORMED_PACKET, "there is no packet type 0");
      MqttMessageType type = MqttMessageType.valueOf(first >> 4);
      boolean isPublish = type == MqttMessageType.PUBLISH;
      int flags = isPublish ? first : 0;
      MqttFixedHeader header =
          new MqttFixedHeader(
              type, (flags & 8) != 0, qos(flags >> 1), (flags & 1) != 0, in.variableInt());
      MqttMessage message = body(header, in);
      require(
          isPublish || isVersion31() || (first & 0x0F) == reservedFlags(type),
          MALFORMED_PACKET,
          "the fixed header's reserved flags are wrong");
      require(!in.hasMore(), MALFORMED_PACKET, mismatch);
      return message;
    } catch (IndexOutOfBoundsException e) {
      throw new ProtocolViolation(MALFORMED_PACKET, mismatch);
    }
  }

  private static int reservedFlags(MqttMessageType type) {
    return switch (type) {
      case PUBREL, SUBSCRIBE, UNSUBSCRIBE -> 2;
      default -> 0;
    };
  }

  private static MqttQoS qos(int bits) throws ProtocolViolation {
    require((bits & 3) < 3, MALFORMED_PACKET, "there is no QoS 3");
    return MqttQoS.valueOf(bits & 3);
  }

  private MqttMessage body(MqttFixedHeader header, FieldReader in) throws ProtocolViolation {
    return switch (header.messageType()) {
      case CONNECT -> connect(header, in);
      case PUBLISH -> publish(header, in);
      case SUBSCRIBE -> subscribe(header, in);
      case UNSUBSCRIBE -> unsubscribe(header, in);
      case PUBACK, PUBREC, PUBREL, PUBCOMP ->
          new MqttMessage(
              header,
              new MqttPubReplyMessageVariableHeader(
                  in.packetId(), optionalReason(in), optionalProperties(in)));
      case DISCONNECT ->
          new MqttMessage(
              header,
              new MqttReasonCodeAndPropertiesVariableHeader(
                  optionalReason(in), optionalProperties(in)));
      case PINGREQ -> MqttMessage.PINGREQ;
      default ->
          throw new ProtocolViolation(
              CloseReason.PROTOCOL_ERROR, "a client cannot send " + header.messageType());
    };
  }

  private byte optionalReason(FieldReader in) {
    return (byte) (isVersion5() && in.hasMore() ? in.oneByte() : 0);
  }

  private MqttProperties optionalProperties(FieldReader in) throws ProtocolViolation {
    return in.hasMore() ? properties(in) : MqttProperties.NO_PROPERTIES;
  }

  private MqttProperties properties(FieldReader in) throws ProtocolViolation {
    return isVersion5() ? in.properties() : MqttProperties.NO_PROPERTIES;
  }

  private MqttMessage connect(MqttFixedHeader header, FieldReader in) throws ProtocolViolation {
    readVersion(in.text(), in.oneByte());
    int flags = in.oneByte();
    boolean hasWill = (flags & WILL) != 0;
    if (!isVersion31()) {
      require((flags & 1) == 0, MALFORMED_PACKET, "CONNECT's reserved flag is set");
      require(
          hasWill || (flags & (WILL_QOS | WILL_RETAIN)) == 0,
          MALFORMED_PACKET,
          "there is a will's QoS or retain flag without a will");
    }
    int keepAliveSeconds = in.twoBytes();
    MqttProperties properties = properties(in);
    String clientId = in.text();
    MqttProperties willProperties = hasWill ? properties(in) : MqttProperties.NO_PROPERTIES;
    String willTopic = hasWill ? in.text() : null;
    byte[] willPayload = hasWill ? in.binary() : null;
    // In MQTT 3.1 the packet's length takes precedence over these two flags.
    String user = (flags & USER_NAME) != 0 && (in.hasMore() || !isVersion31()) ? in.text() : null;
    byte[] password =
        (flags & PASSWORD) != 0 && (in.hasMore() || !isVersion31()) ? in.binary() : null;
    return new MqttConnectMessage(
        header,
        new MqttConnectVariableHeader(
            version.protocolName(),
            version.protocolLevel(),
            user != null,
            password != null,
            (flags & WILL_RETAIN) != 0,
            hasWill ? qos(flags >> 3).value() : 0,
            hasWill,
            (flags & CLEAN_START) != 0,
            keepAliveSeconds,
            properties),
        new MqttConnectPayload(clientId, willProperties, willTopic, willPayload, user, password));
  }

  private void readVersion(String name, int level) throws ProtocolViolation {
    for (MqttVersion known : MqttVersion.values()) {
      if (known.protocolName().equals(name) && known.protocolLevel() == (level & ~BRIDGE)) {
        version = known;
        isBridge = (level & BRIDGE) != 0;
        return;
      }
    }
    throw new ProtocolViolation(
        CloseReason.UNSUPPORTED_VERSION,
        "the protocol %s at level %d is not MQTT 3.1, 3.1.1 or 5"
            .formatted(LogText.printable(name), level));
  }

  private MqttMessage publish(MqttFixedHeader header, FieldReader in) throws ProtocolViolation {
    boolean isQos0 = header.qosLevel() == MqttQoS.AT_MOST_ONCE;
    require(!isQos0 || !header.isDup() || isVersion31(), MALFORMED_PACKET, "DUP is set at QoS 0");
    String topic = in.text();
    require(!TopicFilter.hasWildcard(topic), MALFORMED_PACKET, "the topic holds + or #");
    return new MqttPublishMessage(
        header,
        new MqttPublishVariableHeader(topic, isQos0 ? 0 : in.packetId(), properties(in)),
        in.rest());
  }

  private MqttMessage subscribe(MqttFixedHeader header, FieldReader in) throws ProtocolViolation {
    var start = new MqttMessageIdAndPropertiesVariableHeader(in.packetId(), properties(in));
    List<MqttTopicSubscription> filters = new ArrayList<>();
    while (in.hasMore()) {
      filters.add(new MqttTopicSubscription(in.text(), options(in.oneByte())));
    }
    return new MqttSubscribeMessage(header, start, new MqttSubscribePayload(filters));
  }

  private MqttSubscriptionOption options(int bits) throws ProtocolViolation {
    require(
        isVersion31() || (bits & (isVersion5() ? 0xC0 : 0xFC)) == 0,
        MALFORMED_PACKET,
        "a filter's reserved bits are set");
    if (!isVersion5()) {
      // A bridge needs No Local and Retain As Published, and MQTT 3 has no way to ask for them.
      return new MqttSubscriptionOption(
          qos(bits), isBridge, isBridge, RetainedHandlingPolicy.SEND_AT_SUBSCRIBE);
    }
    require(bits >> 4 < 3, MALFORMED_PACKET, "there is no Retain Handling 3");
    return new MqttSubscriptionOption(
        qos(bits), (bits & 4) != 0, (bits & 8) != 0, RetainedHandlingPolicy.valueOf(bits >> 4));
  }

  private MqttMessage unsubscribe(MqttFixedHeader header, FieldReader in) throws ProtocolViolation {
    var start = new MqttMessageIdAndPropertiesVariableHeader(in.packetId(), properties(in));
    List<String> filters = new ArrayList<>();
    while (in.hasMore()) {
      filters.add(in.text());
    }
    return new MqttUnsubscribeMessage(header, start, new MqttUnsubscribePayload(filters));
  }
}
