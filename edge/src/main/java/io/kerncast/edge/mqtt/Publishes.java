package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.Close.PROTOCOL_ERROR;
import static io.kerncast.edge.metrics.Close.QUOTA_EXCEEDED;
import static io.kerncast.edge.mqtt.Violation.require;
import static io.netty.handler.codec.mqtt.MqttMessageType.PUBACK;
import static io.netty.handler.codec.mqtt.MqttMessageType.PUBCOMP;
import static io.netty.handler.codec.mqtt.MqttMessageType.PUBREC;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.TOPIC_ALIAS;

import io.kerncast.client.wire.TopicName;
import io.kerncast.edge.message.Message;
import io.kerncast.edge.message.Names;
import io.kerncast.edge.metrics.Close;
import io.kerncast.edge.metrics.Drop;
import io.kerncast.edge.session.Session;
import io.netty.buffer.ByteBufUtil;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** The messages that one connection publishes, and their acknowledgement. */
final class Publishes {
  static final int ALIASES = 64;
  static final String RESERVED = "topics under " + TopicName.INTERNAL + " are reserved";
  static final String NO_MEMORY = "the memory for sessions is full";

  private static final Set<MqttPropertyType> ALLOWED = Properties.ofMessage(TOPIC_ALIAS);

  private final Services services;
  private final Session session;
  private final Output output;
  private final boolean version5;
  private final Map<Long, String> aliases = new HashMap<>();

  Publishes(Services services, Session session, Output output, boolean version5) {
    this.services = services;
    this.session = session;
    this.output = output;
    this.version5 = version5;
  }

  void publish(MqttPublishMessage packet) throws Violation {
    int qos = packet.fixedHeader().qosLevel().value();
    int packetId = packet.variableHeader().packetId();
    require(
        qos > 0 || !packet.fixedHeader().isDup(), Close.MALFORMED_PACKET, "DUP is set at QoS 0");
    Properties properties = Properties.of(packet.variableHeader().properties(), ALLOWED);
    Message message =
        properties.message(
            topic(packet.variableHeader().topicName(), properties.number(TOPIC_ALIAS, -1)),
            ByteBufUtil.getBytes(packet.payload()),
            qos,
            packet.fixedHeader().isRetain(),
            System.currentTimeMillis());
    boolean isRepeat = qos == 2 && session.hasReceipt(packetId);
    byte code = isRepeat ? Packets.SUCCESS : take(message, packetId);
    if (qos > 0) {
      output.reply(Packets.step(qos == 1 ? PUBACK : PUBREC, packetId, code));
    }
  }

  private byte take(Message message, int packetId) throws Violation {
    services.metrics().receivedFromMqtt();
    if (Names.isInternal(message.topic())) {
      services.metrics().drop(Drop.RESERVED_TOPIC);
      return refuse(message, Close.NOT_AUTHORIZED, RESERVED);
    }
    boolean once = message.qos() == 2;
    if (once && !services.sessions().addReceipt(session, packetId)) {
      services.metrics().drop(Drop.MEMORY_FULL);
      return refuse(message, QUOTA_EXCEEDED, NO_MEMORY);
    }
    if (services.router().publish(message, session)) {
      return Packets.SUCCESS;
    }
    if (once) {
      services.sessions().removeReceipt(session, packetId);
    }
    return refuse(message, QUOTA_EXCEEDED, "the memory for retained messages is full");
  }

  /** Where no acknowledgement can carry a refusal, only a closed connection tells of it. */
  private byte refuse(Message message, Close reason, String cause) throws Violation {
    require(version5 && message.qos() > 0, reason, cause);
    return reason.code();
  }

  /** PUBREL. */
  void release(int packetId) {
    boolean known = services.sessions().removeReceipt(session, packetId);
    output.reply(Packets.step(PUBCOMP, packetId, known ? Packets.SUCCESS : Packets.NO_SUCH_PACKET));
  }

  private String topic(String name, long alias) throws Violation {
    if (alias < 0) {
      require(!name.isEmpty(), PROTOCOL_ERROR, "the topic is empty");
      return name;
    }
    require(
        alias >= 1 && alias <= ALIASES, Close.BAD_TOPIC_ALIAS, "aliases go from 1 to " + ALIASES);
    String known = aliases.get(alias);
    if (!name.isEmpty()) {
      require(
          services.sessionBudget().tryTake(cost(name) - cost(known)), QUOTA_EXCEEDED, NO_MEMORY);
      aliases.put(alias, name);
      return name;
    }
    if (known == null) {
      throw new Violation(PROTOCOL_ERROR, "the alias stands for no topic yet");
    }
    return known;
  }

  private static long cost(@Nullable String topic) {
    return topic == null ? 0 : 100 + 2L * topic.length();
  }

  void close() {
    aliases.values().forEach(topic -> services.sessionBudget().give(cost(topic)));
    aliases.clear();
  }
}
