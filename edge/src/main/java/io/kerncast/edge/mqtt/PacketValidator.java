package io.kerncast.edge.mqtt;

import static io.kerncast.edge.metrics.CloseReason.MALFORMED_PACKET;
import static io.kerncast.edge.mqtt.ProtocolViolation.require;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufUtil;
import io.netty.handler.codec.mqtt.MqttFixedHeader;
import io.netty.handler.codec.mqtt.MqttProperties.MqttPropertyType;

/**
 * Checks a packet's raw bytes for faults that Netty's decoder hides: invalid UTF-8, properties that
 * overrun their length, and reserved bits.
 */
record PacketValidator(ByteBuf body, boolean version5) {
  private static final int WILL = 0x04;
  private static final int USER_NAME = 0x80;

  void check(MqttFixedHeader header) throws ProtocolViolation {
    try {
      switch (header.messageType()) {
        case CONNECT -> connect();
        case PUBLISH -> {
          text();
          body.skipBytes(header.qosLevel().value() > 0 ? 2 : 0);
          properties();
        }
        case SUBSCRIBE -> filters(true);
        case UNSUBSCRIBE -> filters(false);
        default -> {}
      }
    } catch (IndexOutOfBoundsException | IllegalArgumentException e) {
      throw new ProtocolViolation(
          MALFORMED_PACKET, "a packet's fields do not add up to its length");
    }
  }

  static int readVariableInt(ByteBuf from) {
    int value = 0;
    for (int shift = 0, digit = -1; digit < 0; shift += 7) {
      digit = from.readByte();
      value |= (digit & 0x7F) << shift;
    }
    return value;
  }

  private void connect() throws ProtocolViolation {
    text();
    int flags = body.skipBytes(1).readByte();
    body.skipBytes(2);
    properties();
    text();
    if ((flags & WILL) != 0) {
      properties();
      text();
      binary();
    }
    if ((flags & USER_NAME) != 0) {
      text();
    }
  }

  private void filters(boolean withOptions) throws ProtocolViolation {
    body.skipBytes(2);
    properties();
    while (body.isReadable()) {
      text();
      require(
          !withOptions || (body.readByte() & (version5 ? 0xC0 : 0xFC)) == 0,
          MALFORMED_PACKET,
          "a filter's reserved bits are set");
    }
  }

  private void properties() throws ProtocolViolation {
    int length = version5 ? readVariableInt(body) : 0;
    int end = body.readerIndex() + length;
    while (body.readerIndex() < end) {
      switch (MqttPropertyType.valueOf(readVariableInt(body))) {
        case PUBLICATION_EXPIRY_INTERVAL,
            SESSION_EXPIRY_INTERVAL,
            WILL_DELAY_INTERVAL,
            MAXIMUM_PACKET_SIZE ->
            body.skipBytes(4);
        case SERVER_KEEP_ALIVE, RECEIVE_MAXIMUM, TOPIC_ALIAS_MAXIMUM, TOPIC_ALIAS ->
            body.skipBytes(2);
        case SUBSCRIPTION_IDENTIFIER -> readVariableInt(body);
        case CORRELATION_DATA, AUTHENTICATION_DATA -> binary();
        case CONTENT_TYPE,
            RESPONSE_TOPIC,
            ASSIGNED_CLIENT_IDENTIFIER,
            AUTHENTICATION_METHOD,
            RESPONSE_INFORMATION,
            SERVER_REFERENCE,
            REASON_STRING ->
            text();
        case USER_PROPERTY -> {
          text();
          text();
        }
        default -> body.skipBytes(1);
      }
    }
    require(
        body.readerIndex() == end,
        MALFORMED_PACKET,
        "the properties do not add up to their length");
  }

  private void binary() {
    body.skipBytes(body.readUnsignedShort());
  }

  private void text() throws ProtocolViolation {
    int start = body.readerIndex() + 2;
    binary();
    int end = body.readerIndex();
    require(body.indexOf(start, end, (byte) 0) < 0, MALFORMED_PACKET, "a string holds U+0000");
    require(
        ByteBufUtil.isText(body, start, end - start, UTF_8),
        MALFORMED_PACKET,
        "a string is not UTF-8");
  }
}
