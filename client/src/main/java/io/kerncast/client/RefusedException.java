package io.kerncast.client;

import io.kerncast.client.wire.Reply;
import java.io.IOException;

/** The broker has answered with an ERROR. */
public final class RefusedException extends IOException {
  private final String code;

  RefusedException(String what, Reply.Failure failure) {
    // Text from the network must not control a terminal or forge a line of a log.
    super(
        ("the broker refuses " + what + " (" + failure.code() + "): " + failure.cause())
            .replaceAll("\\p{Cc}", "?"));
    code = failure.code();
  }

  /** {@code malformed}, {@code topic}, {@code limit}, {@code refused}, or one of a later broker. */
  public String code() {
    return code;
  }
}
