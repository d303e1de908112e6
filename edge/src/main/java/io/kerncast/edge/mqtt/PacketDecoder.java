package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.MALFORMED_PACKET;
import static io.kerncast.edge.mqtt.PacketValidator.readVariableInt;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;
import static java.util.Objects.requireNonNull;

import io.kerncast.edge.log.LogText;
import io.kerncast.edge.metrics.CloseReason;
import io.netty.buffer.ByteBuf;
import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.handler.codec.mqtt.MqttIdentifierRejectedException;
import io.netty.handler.codec.mqtt.MqttMessage;
import io.netty.handler.codec.mqtt.MqttProperties;
import io.netty.handler.codec.mqtt.MqttProperties.IntegerProperty;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;
import io.netty.handler.codec.mqtt.MqttPublishMessage;
import io.netty.handler.codec.mqtt.MqttUnacceptableProtocolVersionException;
import org.jspecify.annotations.Nullable;

/**
 * Decodes one whole packet with Netty's decoder, which precedes this handler in the pipeline. It
 * adds the checks that Netty lacks: that decoder reads past a packet's end, and silently repairs
 * invalid UTF-8.
 */
final class PacketDecoder extends ChannelInboundHandlerAdapter {
  private @Nullable MqttMessage decoded;
  private int count;

  @Override
  public void channelRead(ChannelHandlerContext handlerContext, Object message) {
    decoded = (MqttMessage) message;
    count++;
  }

  /** {@code from} is the handler before Netty's decoder. Nothing returned needs releasing. */
  MqttMessage decode(ChannelHandlerContext from, ByteBuf packet, boolean version5)
      throws ProtocolViolation {
    ByteBuf input = packet.retainedDuplicate();
    ByteBuf body = packet.slice().skipBytes(1);
    int remaining = readVariableInt(body);
    from.fireChannelRead(input.retain());
    MqttMessage message = decoded;
    boolean exact = count == 1 && !input.isReadable();
    decoded = null;
    count = 0;
    if (message != null && message.decoderResult().isFailure()) {
      throw toViolation(message.decoderResult().cause());
    }
    require(
        exact && fitsLength(requireNonNull(message), remaining, version5),
        MALFORMED_PACKET,
        "a packet's fields do not add up to its length");
    new PacketValidator(body.duplicate(), version5).check(requireNonNull(message).fixedHeader());
    if (message instanceof MqttPublishMessage publish && version5) {
      recoverLastProperty(publish, body);
    }
    return requireNonNull(message);
  }

  /** Reads the version even from a malformed CONNECT, since the refusal's format depends on it. */
  static boolean asksForVersion5(ByteBuf packet) {
    ByteBuf body = packet.slice().skipBytes(1);
    readVariableInt(body);
    return body.readableBytes() > 6 && body.getByte(body.readerIndex() + 6) == 5;
  }

  private static ProtocolViolation toViolation(Throwable cause) {
    CloseReason reason =
        switch (cause) {
          case MqttUnacceptableProtocolVersionException _ -> CloseReason.UNSUPPORTED_VERSION;
          case MqttIdentifierRejectedException _ -> CloseReason.BAD_CLIENT_ID;
          default -> MALFORMED_PACKET;
        };
    return new ProtocolViolation(reason, LogText.printable(String.valueOf(cause.getMessage())));
  }

  private static boolean fitsLength(MqttMessage message, int remaining, boolean version5) {
    return message.fixedHeader().remainingLength() == remaining
        && switch (message.fixedHeader().messageType()) {
          case PINGREQ -> remaining == 0;
          case DISCONNECT -> version5 || remaining == 0;
          case PUBACK, PUBREC, PUBREL, PUBCOMP -> version5 || remaining == 2;
          default -> true;
        };
  }

  /**
   * Netty 4.1 counts the bytes of the Property Length as properties. So it stops short of a last
   * property that is no longer than they are, and leaves that at the front of the payload.
   */
  private static void recoverLastProperty(MqttPublishMessage publish, ByteBuf body)
      throws ProtocolViolation {
    body.skipBytes(
        body.readUnsignedShort() + (publish.fixedHeader().qosLevel().value() > 0 ? 2 : 0));
    int propertyBytes = readVariableInt(body);
    ByteBuf payload = publish.payload();
    int missed = payload.readableBytes() - (body.readableBytes() - propertyBytes);
    if (missed == 0) {
      return;
    }
    int id = missed > 0 && payload.isReadable(missed) ? payload.readUnsignedByte() : -1;
    MqttProperties properties = publish.variableHeader().properties();
    if (missed == 2 && id == MqttPropertyType.PAYLOAD_FORMAT_INDICATOR.value()) {
      properties.add(new IntegerProperty(id, (int) payload.readUnsignedByte()));
    } else if (missed == 3 && id == MqttPropertyType.TOPIC_ALIAS.value()) {
      properties.add(new IntegerProperty(id, payload.readUnsignedShort()));
    } else {
      throw new ProtocolViolation(MALFORMED_PACKET, "the properties do not add up to their length");
    }
  }
}
