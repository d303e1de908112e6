package io.kerncast.edge.mqtt;

import io.kerncast.edge.metrics.Close;

/** Ends the connection that caused it, and no other. */
final class Violation extends Exception {
  final Close reason;

  Violation(Close reason, String cause) {
    super(cause, null, false, false);
    this.reason = reason;
  }

  static void require(boolean condition, Close reason, String cause) throws Violation {
    if (!condition) {
      throw new Violation(reason, cause);
    }
  }
}
