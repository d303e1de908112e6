package io.kerncast.operator.fleet;

import io.kerncast.crds.Refusal;

/** A condition's content, before it gets a type and a time. */
public record Verdict(String status, String reason, String message, Notice notice) {
  public static final String TRUE = "True";
  static final String FALSE = "False";
  static final String UNKNOWN = "Unknown";

  static final int MAX_MESSAGE_LENGTH = 1000;

  /** The event that arriving at a verdict makes. */
  public enum Notice {
    NONE,
    NORMAL,
    WARNING
  }

  public Verdict {
    // Messages quote containers' logs, and end up on terminals.
    message = message.replaceAll("\\p{Cc}+", " ").strip();
    if (message.codePointCount(0, message.length()) > MAX_MESSAGE_LENGTH) {
      // The start says where, and the end of a log says why.
      int kept = (MAX_MESSAGE_LENGTH - 5) / 2;
      message =
          message.substring(0, message.offsetByCodePoints(0, kept))
              + " ... "
              + message.substring(message.offsetByCodePoints(message.length(), -kept));
    }
  }

  static Verdict refused(String node, Refusal refusal) {
    return new Verdict(
        FALSE,
        refusal.reason(),
        "Refused on node " + node + ": " + refusal.message(),
        Notice.WARNING);
  }

  public boolean isTrue() {
    return status.equals(TRUE);
  }
}
