package io.kerncast.edge.mqtt;

import io.kerncast.edge.metrics.CloseReason;

/** A client's breach of the protocol or of a limit, which closes that client's connection. */
final class ProtocolViolation extends Exception {
  private final CloseReason reason;

  ProtocolViolation(CloseReason reason, String cause) {
    super(cause, null, false, false);
    this.reason = reason;
  }

  CloseReason reason() {
    return reason;
  }

  static void require(boolean condition, CloseReason reason, String cause)
      throws ProtocolViolation {
    if (!condition) {
      throw new ProtocolViolation(reason, cause);
    }
  }
}
