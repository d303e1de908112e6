package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.Close.PROTOCOL_ERROR;
import static io.kerncast.edge.mqtt.Violation.require;
import static io.netty.handler.codec.mqtt.MqttMessageType.PUBREL;
import static io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType.SESSION_EXPIRY_INTERVAL;

import io.kerncast.edge.metrics.Close;
import io.kerncast.edge.session.Client;
import io.kerncast.edge.session.Delivery;
import io.kerncast.edge.session.Session;
import io.kerncast.edge.session.Sessions;
import io.netty.buffer.ByteBuf;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttPubReplyMessageVariableHeader;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttReasonCodeAndPropertiesVariableHeader;
import io.netty.handler.codec.mqtt.MqttSubscribeMessage;
import io.netty.handler.codec.mqtt.MqttUnsubscribeMessage;

/** A connection's hold on its session: all that is said between CONNECT and the end. */
final class Attachment implements Client {
  private static final int MAX_WINDOW = 256;

  private final Connection connection;
  private final Services services;
  private final Output output;
  private final boolean version5;
  private final int window;
  private final long maxPacketBytes;
  private final Session session;
  private final Publishes publishes;
  private final MqttMessage connAck;
  private long expirySeconds;
  private boolean keepWill = true;

  /** Set while a CONNACK or a SUBACK waits for the store, so that no message overtakes it. */
  private boolean isHeld = true;

  Attachment(Connection connection, Services services, Output output, Hello hello)
      throws Violation {
    this.connection = connection;
    this.services = services;
    this.output = output;
    version5 = hello.version() == 5;
    window = Math.min(MAX_WINDOW, hello.receiveMaximum());
    maxPacketBytes = hello.maxPacketBytes();
    expirySeconds = Math.min(hello.expirySeconds(), services.limits().sessionExpirySeconds());
    Sessions.Opened opened =
        services
            .sessions()
            .open(hello.clientId(), hello.cleanStart(), expirySeconds, hello.will(), this)
            .orElseThrow(() -> new Violation(Close.QUOTA_EXCEEDED, Publishes.NO_MEMORY));
    session = opened.session();
    publishes = new Publishes(services, session, output, version5);
    connAck = Packets.accept(hello, opened.resumed(), services.limits());
  }

  /** Sends CONNACK and then what the session has kept. The connection has been paused. */
  void start(Runnable onAccepted) {
    answer(
        connAck,
        () -> {
          onAccepted.run();
          session.outbox().resume();
        });
  }

  private void answer(MqttMessage packet, Runnable then) {
    output.reply(packet);
    services
        .store()
        .whenStored(
            () -> {
              isHeld = false;
              if (connection.isOpen()) {
                then.run();
                connection.resume();
              }
            });
  }

  void handle(MqttMessage packet) throws Violation {
    switch (packet.fixedHeader().messageType()) {
      case PUBLISH -> publishes.publish((MqttPublishMessage) packet);
      case PUBREL -> publishes.release(step(packet).messageId());
      case PUBACK -> session.outbox().acknowledged(step(packet).messageId(), isSuccess(packet));
      case PUBREC -> {
        int packetId = step(packet).messageId();
        if (!session.outbox().received(packetId, isSuccess(packet)) && isSuccess(packet)) {
          output.reply(Packets.step(PUBREL, packetId, Packets.NO_SUCH_PACKET));
        }
      }
      case PUBCOMP -> session.outbox().completed(step(packet).messageId());
      case SUBSCRIBE -> subscribe((MqttSubscribeMessage) packet);
      case UNSUBSCRIBE ->
          output.reply(
              Subscribe.undo((MqttUnsubscribeMessage) packet, services, session, version5));
      case PINGREQ -> output.reply(MqttMessage.PINGRESP);
      case DISCONNECT ->
          disconnect((MqttReasonCodeAndPropertiesVariableHeader) packet.variableHeader());
      default ->
          throw new Violation(
              PROTOCOL_ERROR, "a client cannot send " + packet.fixedHeader().messageType());
    }
  }

  private static MqttPubReplyMessageVariableHeader step(MqttMessage packet) {
    return (MqttPubReplyMessageVariableHeader) packet.variableHeader();
  }

  private static boolean isSuccess(MqttMessage packet) {
    return step(packet).reasonCode() >= 0;
  }

  /** What follows waits for the SUBACK, so that requests take effect in their order. */
  private void subscribe(MqttSubscribeMessage packet) throws Violation {
    Subscribe request = new Subscribe(packet, services, session, version5);
    connection.pause();
    var _ = request.answers().thenRun(() -> connection.guard(() -> finish(request)));
  }

  private void finish(Subscribe request) {
    if (request.isUnanswered()) {
      // Few clients try again after a failed SUBACK, but nearly all reconnect and resubscribe.
      close(Close.SERVER_BUSY, "the kernel broker does not answer");
    }
    isHeld = true;
    answer(request.finish(connection::isOpen, connection.toString()), () -> {});
  }

  private void disconnect(MqttReasonCodeAndPropertiesVariableHeader header) throws Violation {
    long seconds =
        new Properties(header.properties()).number(SESSION_EXPIRY_INTERVAL, expirySeconds);
    require(
        expirySeconds > 0 || seconds == 0 || services.limits().sessionExpirySeconds() == 0,
        PROTOCOL_ERROR,
        "a session that was to end with its connection cannot be extended");
    expirySeconds = Math.min(seconds, services.limits().sessionExpirySeconds());
    keepWill = header.reasonCode() != Packets.SUCCESS;
    connection.hangUp();
  }

  void pump() {
    session.outbox().pump();
  }

  void leave() {
    publishes.close();
    services.sessions().leave(session, expirySeconds, keepWill);
  }

  @Override
  public boolean isWritable() {
    return !isHeld && output.isWritable();
  }

  @Override
  public int window() {
    return window;
  }

  @Override
  public boolean send(Delivery delivery) {
    ByteBuf[] parts = Packets.publish(delivery, version5);
    int bytes = 0;
    for (ByteBuf part : parts) {
      bytes += part.readableBytes();
    }
    if (bytes <= maxPacketBytes) {
      output.publish(parts, bytes);
    }
    return bytes <= maxPacketBytes;
  }

  @Override
  public void release(int packetId) {
    output.reply(Packets.step(PUBREL, packetId, Packets.SUCCESS));
  }

  @Override
  public void close(Close reason, String cause) {
    connection.close(reason, cause);
  }
}
