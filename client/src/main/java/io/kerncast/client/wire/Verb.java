package io.kerncast.client.wire;

import static java.nio.charset.StandardCharsets.US_ASCII;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/**
 * The first word of a datagram that carries a message. A bridge to another protocol sends each
 * message twice: plain to ordinary subscribers, and in its own wrapping to other bridges.
 */
public enum Verb {
  /** For all subscribers. */
  PUBLISH,
  /** For all but bridges. It arrives as PUBLISH. */
  DELIVER,
  /** For bridges alone. It arrives as FORWARD. */
  FORWARD;

  /** The length of each verb, with the space after it. */
  public static final int BYTES = 8;

  private static final Verb[] ALL = values();

  private final long bits = ByteBuffer.wrap((name() + " ").getBytes(US_ASCII)).getLong();

  /** The word and its space, big-endian. */
  public long bits() {
    return bits;
  }

  /**
   * Returns the verb at a big-endian buffer's position, or null if there is none. Allocates
   * nothing.
   */
  public static @Nullable Verb at(ByteBuffer datagram) {
    long first = datagram.remaining() < BYTES ? 0 : datagram.getLong(datagram.position());
    for (Verb verb : ALL) {
      if (verb.bits == first) {
        return verb;
      }
    }
    return null;
  }
}
