package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.PROTOCOL_ERROR;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;
import static io.netty.handler.codec.mqtt.MqttMessageType.PUBREL;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.SESSION_EXPIRY_INTERVAL;

import io.kerncast.edge.access.TopicAccess;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.metrics.CloseReason;
import io.kerncast.edge.queue.OutboundPublish;
import io.kerncast.edge.queue.PacketSink;
import io.kerncast.edge.session.MqttSession;
import io.kerncast.edge.session.Sessions;
import io.kerncast.edge.session.Will;
import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttPubReplyMessageVariableHeader;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttReasonCodeAndPropertiesVariableHeader;
import io.netty.handler.codec.mqtt.MqttSubscribeMessage;
import io.netty.handler.codec.mqtt.MqttUnsubscribeMessage;
import org.jspecify.annotations.Nullable;

/**
 * Joins an accepted connection to its session. It handles every packet after CONNECT, and writes
 * what the session's outbox sends.
 */
final class SessionHandler implements PacketSink {
  private static final int MAX_IN_FLIGHT = 256;

  private final MqttConnection connection;
  private final ConnectionContext context;
  private final PacketWriter writer;
  private final TopicAccess access;
  private final boolean version5;
  private final int receiveMaximum;
  private final long maxPacketBytes;
  private final MqttSession session;
  private final PublishHandler publishHandler;
  private final MqttMessage connAck;
  private long expirySeconds;
  private boolean keepWill = true;

  /** Set while a CONNACK or a SUBACK waits for the store, so that no message overtakes it. */
  private boolean isReplyPending = true;

  SessionHandler(
      MqttConnection connection,
      ConnectionContext context,
      PacketWriter writer,
      ConnectRequest request,
      TopicAccess access)
      throws ProtocolViolation {
    this.access = access;
    this.connection = connection;
    this.context = context;
    this.writer = writer;
    version5 = request.version() == 5;
    receiveMaximum = Math.min(MAX_IN_FLIGHT, request.receiveMaximum());
    maxPacketBytes = request.maxPacketBytes();
    expirySeconds = Math.min(request.expirySeconds(), context.limits().sessionExpirySeconds());
    Sessions.Opened opened =
        context
            .sessions()
            .open(
                request.clientId(),
                request.cleanStart(),
                expirySeconds,
                permittedWill(request),
                this)
            .orElseThrow(
                () -> new ProtocolViolation(CloseReason.QUOTA_EXCEEDED, PublishHandler.NO_MEMORY));
    session = opened.session();
    publishHandler = new PublishHandler(context, session, writer, version5, access);
    connAck = OutboundPackets.connAck(request, opened.sessionPresent(), context.limits());
  }

  private @Nullable Will permittedWill(ConnectRequest request) {
    Will will = request.will();
    if (will == null || access.mayWrite(will.message().topic())) {
      return will;
    }
    ThrottledLog.warn(
        "Ignoring the will of %s, which may not publish to %s"
            .formatted(connection, LogText.printable(will.message().topic())));
    return null;
  }

  /** Sends CONNACK, and then the session's queued messages. The connection must be paused. */
  void start(Runnable onAccepted) {
    replyThen(
        connAck,
        () -> {
          onAccepted.run();
          session.outbox().resume();
        });
  }

  private void replyThen(MqttMessage packet, Runnable then) {
    writer.reply(packet);
    context
        .store()
        .whenStored(
            () -> {
              isReplyPending = false;
              if (connection.isOpen()) {
                then.run();
                connection.resume();
              }
            });
  }

  void handle(MqttMessage packet) throws ProtocolViolation {
    switch (packet.fixedHeader().messageType()) {
      case PUBLISH -> publishHandler.onPublish((MqttPublishMessage) packet);
      case PUBREL -> publishHandler.onPubRel(ackHeader(packet).messageId());
      case PUBACK -> session.outbox().onPubAck(ackHeader(packet).messageId(), isSuccess(packet));
      case PUBREC -> {
        int packetId = ackHeader(packet).messageId();
        if (!session.outbox().onPubRec(packetId, isSuccess(packet)) && isSuccess(packet)) {
          writer.reply(OutboundPackets.ack(PUBREL, packetId, OutboundPackets.PACKET_ID_NOT_FOUND));
        }
      }
      case PUBCOMP -> session.outbox().onPubComp(ackHeader(packet).messageId());
      case SUBSCRIBE -> subscribe((MqttSubscribeMessage) packet);
      case UNSUBSCRIBE ->
          writer.reply(
              PendingSubscribe.unsubscribe(
                  (MqttUnsubscribeMessage) packet, context, session, version5));
      case PINGREQ -> writer.reply(MqttMessage.PINGRESP);
      case DISCONNECT ->
          disconnect((MqttReasonCodeAndPropertiesVariableHeader) packet.variableHeader());
      default ->
          throw new ProtocolViolation(
              PROTOCOL_ERROR, "a client cannot send " + packet.fixedHeader().messageType());
    }
  }

  private static MqttPubReplyMessageVariableHeader ackHeader(MqttMessage packet) {
    return (MqttPubReplyMessageVariableHeader) packet.variableHeader();
  }

  private static boolean isSuccess(MqttMessage packet) {
    return ackHeader(packet).reasonCode() >= 0;
  }

  /** Pauses the connection until the SUBACK, so that requests take effect in their order. */
  private void subscribe(MqttSubscribeMessage packet) throws ProtocolViolation {
    PendingSubscribe request = new PendingSubscribe(packet, context, session, version5);
    connection.pause();
    var _ = request.brokerResults().thenRun(() -> connection.guard(() -> finish(request)));
  }

  private void finish(PendingSubscribe request) {
    if (request.isUnanswered()) {
      // Few clients try again after a failed SUBACK, but nearly all reconnect and resubscribe.
      close(CloseReason.SERVER_BUSY, "the kernel broker does not answer");
    }
    isReplyPending = true;
    MqttMessage subAck = request.finish(connection::isOpen, connection.toString());
    if (request.hasShared()) {
      // Other edges assign their messages by the members that they know of.
      context.peers().whenHandled(() -> replyThen(subAck, () -> {}));
    } else {
      replyThen(subAck, () -> {});
    }
  }

  private void disconnect(MqttReasonCodeAndPropertiesVariableHeader header)
      throws ProtocolViolation {
    long seconds =
        new InboundProperties(header.properties()).number(SESSION_EXPIRY_INTERVAL, expirySeconds);
    require(
        expirySeconds > 0 || seconds == 0 || context.limits().sessionExpirySeconds() == 0,
        PROTOCOL_ERROR,
        "a session that was to end with its connection cannot be extended");
    expirySeconds = Math.min(seconds, context.limits().sessionExpirySeconds());
    keepWill = header.reasonCode() != OutboundPackets.SUCCESS;
    connection.onDisconnectPacket();
  }

  void flush() {
    session.outbox().flush();
  }

  void onConnectionEnd() {
    publishHandler.close();
    Will will = session.will();
    boolean isPermitted = will == null || access.mayWrite(will.message().topic());
    context.sessions().onDisconnect(session, expirySeconds, keepWill && isPermitted);
  }

  @Override
  public boolean isWritable() {
    return !isReplyPending && writer.isWritable();
  }

  @Override
  public TopicAccess access() {
    return access;
  }

  @Override
  public int receiveMaximum() {
    return receiveMaximum;
  }

  @Override
  public boolean sendPublish(OutboundPublish publish) {
    ByteBuf[] parts = OutboundPackets.publish(publish, version5);
    int bytes = 0;
    for (ByteBuf part : parts) {
      bytes += part.readableBytes();
    }
    if (bytes <= maxPacketBytes) {
      writer.publish(parts, bytes);
    }
    return bytes <= maxPacketBytes;
  }

  @Override
  public void sendPubRel(int packetId) {
    writer.reply(OutboundPackets.ack(PUBREL, packetId, OutboundPackets.SUCCESS));
  }

  @Override
  public void close(CloseReason reason, String cause) {
    connection.close(reason, cause);
  }
}
