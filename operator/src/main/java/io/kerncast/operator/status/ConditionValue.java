package io.kerncast.operator.status;

import io.kerncast.crds.Refusal;

/** A condition's status, reason and message, without its type and transition time. */
public record ConditionValue(String status, String reason, String message, EventType eventType) {
  public static final String TRUE = "True";
  public static final String FALSE = "False";
  static final String UNKNOWN = "Unknown";

  static final int MAX_MESSAGE_LENGTH = 1000;

  /** The type of the Kubernetes event that is recorded when a condition takes this reason. */
  public enum EventType {
    NONE,
    NORMAL,
    WARNING
  }

  public ConditionValue {
    // Messages quote containers' logs and are shown on terminals, so control characters go.
    message = message.replaceAll("\\p{Cc}+", " ").strip();
    if (message.codePointCount(0, message.length()) > MAX_MESSAGE_LENGTH) {
      // Keep the start, which names the pod, and the end, where a log gives the cause.
      int kept = (MAX_MESSAGE_LENGTH - 5) / 2;
      message =
          message.substring(0, message.offsetByCodePoints(0, kept))
              + " ... "
              + message.substring(message.offsetByCodePoints(message.length(), -kept));
    }
  }

  public static ConditionValue refused(String node, Refusal refusal) {
    return new ConditionValue(
        FALSE,
        refusal.reason(),
        "Refused on node " + node + ": " + refusal.message(),
        EventType.WARNING);
  }

  public boolean isTrue() {
    return status.equals(TRUE);
  }
}
