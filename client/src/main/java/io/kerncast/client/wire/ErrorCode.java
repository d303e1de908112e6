package io.kerncast.client.wire;

import java.util.Locale;

/** The second word of an {@code ERROR} reply. */
public enum ErrorCode {
  /** The datagram is not a valid request. */
  MALFORMED,
  /** The topic breaks the rules of {@link TopicName} or {@link TopicFilter}, or does not exist. */
  TOPIC,
  /** One of the broker's limits is reached. */
  LIMIT,
  /** The broker's access rules do not let it send this topic to this address. */
  REFUSED;

  public String word() {
    return name().toLowerCase(Locale.ROOT);
  }
}
