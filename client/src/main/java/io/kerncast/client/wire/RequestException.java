package io.kerncast.client.wire;

/** A request that is bad or cannot be granted; it carries what the {@code ERROR} reply says. */
public final class RequestException extends Exception {
  private final ErrorCode code;
  private final String reason;

  public RequestException(ErrorCode code, String reason) {
    // No stack trace: anyone on the network can cause these at packet rate.
    super(reason, null, false, false);
    this.code = code;
    this.reason = reason;
  }

  public ErrorCode code() {
    return code;
  }

  public Reply.Failure reply() {
    return new Reply.Failure(code.word(), reason);
  }
}
