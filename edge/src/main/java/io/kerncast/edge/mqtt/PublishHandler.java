package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.PROTOCOL_ERROR;
import static io.kerncast.edge.metrics.CloseReason.QUOTA_EXCEEDED;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;
import static io.netty.handler.codec.mqtt.MqttMessageType.PUBACK;
import static io.netty.handler.codec.mqtt.MqttMessageType.PUBCOMP;
import static io.netty.handler.codec.mqtt.MqttMessageType.PUBREC;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.TOPIC_ALIAS;

import io.kerncast.client.wire.TopicName;
import io.kerncast.edge.access.TopicAccess;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.metrics.CloseReason;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.session.MqttSession;
import io.netty.buffer.ByteBufUtil;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Handles the PUBLISH and PUBREL packets of one connection, and its topic aliases. */
final class PublishHandler {
  static final int MAX_TOPIC_ALIASES = 64;
  static final String RESERVED = "topics under " + TopicName.INTERNAL + " are reserved";
  static final String NO_MEMORY = "the memory for sessions is full";

  private static final Set<MqttPropertyType> ALLOWED = InboundProperties.ofMessage(TOPIC_ALIAS);

  private final ConnectionContext context;
  private final MqttSession session;
  private final PacketWriter writer;
  private final boolean version5;
  private final TopicAccess access;
  private final Map<Long, String> aliases = new HashMap<>();

  PublishHandler(
      ConnectionContext context,
      MqttSession session,
      PacketWriter writer,
      boolean version5,
      TopicAccess access) {
    this.access = access;
    this.context = context;
    this.session = session;
    this.writer = writer;
    this.version5 = version5;
  }

  void onPublish(MqttPublishMessage packet) throws ProtocolViolation {
    int qos = packet.fixedHeader().qosLevel().value();
    int packetId = packet.variableHeader().packetId();

    InboundProperties properties =
        InboundProperties.of(packet.variableHeader().properties(), ALLOWED);
    ApplicationMessage message =
        properties.message(
            resolveTopic(packet.variableHeader().topicName(), properties.number(TOPIC_ALIAS, -1)),
            ByteBufUtil.getBytes(packet.payload()),
            qos,
            packet.fixedHeader().isRetain(),
            System.currentTimeMillis());
    boolean isDuplicate = qos == 2 && session.awaitsPubRel(packetId);
    byte code = isDuplicate ? OutboundPackets.SUCCESS : accept(message, packetId);
    if (qos > 0) {
      writer.reply(OutboundPackets.ack(qos == 1 ? PUBACK : PUBREC, packetId, code));
    }
  }

  private byte accept(ApplicationMessage message, int packetId) throws ProtocolViolation {
    context.metrics().receivedFromMqtt();
    if (MqttTopics.isInternal(message.topic())) {
      context.metrics().drop(EdgeDropReason.RESERVED_TOPIC);
      return refuse(message, CloseReason.NOT_AUTHORIZED, RESERVED);
    }
    if (!access.mayWrite(message.topic())) {
      context.metrics().drop(EdgeDropReason.NOT_AUTHORIZED);
      ThrottledLog.warn(
          "Client %s may not publish to %s"
              .formatted(
                  LogText.printable(session.clientId()), LogText.printable(message.topic())));
      // MQTT 3 has no reason codes. Closing would make the client resend the message for ever.
      return version5 ? CloseReason.NOT_AUTHORIZED.code() : OutboundPackets.SUCCESS;
    }
    boolean isQos2 = message.qos() == 2;
    if (isQos2 && !context.sessions().holdPacketId(session, packetId)) {
      context.metrics().drop(EdgeDropReason.MEMORY_FULL);
      return refuse(message, QUOTA_EXCEEDED, NO_MEMORY);
    }
    if (context.router().publish(message, session)) {
      return OutboundPackets.SUCCESS;
    }
    if (isQos2) {
      context.sessions().releasePacketId(session, packetId);
    }
    return refuse(message, QUOTA_EXCEEDED, "the memory for retained messages is full");
  }

  /**
   * Returns the acknowledgement's reason code. At QoS 0 and in MQTT 3 there is none, so the refusal
   * closes the connection.
   */
  private byte refuse(ApplicationMessage message, CloseReason reason, String cause)
      throws ProtocolViolation {
    require(version5 && message.qos() > 0, reason, cause);
    return reason.code();
  }

  void onPubRel(int packetId) {
    boolean known = context.sessions().releasePacketId(session, packetId);
    writer.reply(
        OutboundPackets.ack(
            PUBCOMP,
            packetId,
            known ? OutboundPackets.SUCCESS : OutboundPackets.PACKET_ID_NOT_FOUND));
  }

  private String resolveTopic(String name, long alias) throws ProtocolViolation {
    if (alias < 0) {
      require(!name.isEmpty(), PROTOCOL_ERROR, "the topic is empty");
      return name;
    }
    require(
        alias >= 1 && alias <= MAX_TOPIC_ALIASES,
        CloseReason.BAD_TOPIC_ALIAS,
        "aliases go from 1 to " + MAX_TOPIC_ALIASES);
    String known = aliases.get(alias);
    if (!name.isEmpty()) {
      require(
          context.sessionPool().tryReserve(memoryBytes(name) - memoryBytes(known)),
          QUOTA_EXCEEDED,
          NO_MEMORY);
      aliases.put(alias, name);
      return name;
    }
    if (known == null) {
      throw new ProtocolViolation(PROTOCOL_ERROR, "the alias stands for no topic yet");
    }
    return known;
  }

  private static long memoryBytes(@Nullable String topic) {
    return topic == null ? 0 : 100 + 2L * topic.length();
  }

  void close() {
    aliases.values().forEach(topic -> context.sessionPool().release(memoryBytes(topic)));
    aliases.clear();
  }
}
