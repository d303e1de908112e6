package io.kerncast.edge.metrics;

/** Why the edge refused or ended a connection, with MQTT 5's reason code. */
public enum CloseReason {
  INTERNAL_ERROR(0x80),
  MALFORMED_PACKET(0x81),
  PROTOCOL_ERROR(0x82),
  UNSUPPORTED_VERSION(0x84),
  BAD_CLIENT_ID(0x85),
  BAD_PASSWORD(0x86),
  NOT_AUTHORIZED(0x87),
  SERVER_BUSY(0x89),
  SHUTTING_DOWN(0x8B),
  BAD_AUTHENTICATION_METHOD(0x8C),
  TIMEOUT(0x8D),
  TAKEN_OVER(0x8E),
  BAD_TOPIC(0x90),
  BAD_TOPIC_ALIAS(0x94),
  PACKET_TOO_LARGE(0x95),
  QUOTA_EXCEEDED(0x97),
  /** No longer used. Its series stays, since dashboards may name it. */
  SHARED_SUBSCRIPTION(0x9E),
  TLS_ERROR(0x80),
  WEBSOCKET_ERROR(0x80);

  private final int code;

  CloseReason(int code) {
    this.code = code;
  }

  public byte code() {
    return (byte) code;
  }
}
