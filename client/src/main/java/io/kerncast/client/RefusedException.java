package io.kerncast.client;

import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import java.io.IOException;

/** The broker has refused a request, or a Topic's rules have stopped a publish. */
public final class RefusedException extends IOException {
  private final String code;

  RefusedException(String what, Reply.Failure failure) {
    // Text from the network must not control a terminal or forge a line of a log.
    super(
        ("the broker refuses " + what + " (" + failure.code() + "): " + failure.cause())
            .replaceAll("\\p{Cc}", "?"));
    code = failure.code();
  }

  static RefusedException of(String what, ErrorCode code, String cause) {
    return new RefusedException(what, new Reply.Failure(code.word(), cause));
  }

  static RefusedException byAllowPublish(String topic) {
    return of(
        "to publish on " + topic,
        ErrorCode.REFUSED,
        "the source is outside the Topic's allowPublish");
  }

  static RefusedException byRateLimit(String topic) {
    return of("some datagrams on " + topic, ErrorCode.LIMIT, "the Topic's rateLimit is exceeded");
  }

  /** {@code malformed}, {@code topic}, {@code limit}, {@code refused}, or one of a later broker. */
  public String code() {
    return code;
  }
}
