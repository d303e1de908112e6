package io.kerncast.client.wire;

import java.nio.ByteBuffer;

/** Tells a stream's datagrams from plain messages, which is all that a broker knows of streams. */
public final class Envelopes {
  /** The first bytes of an envelope. Its kind follows them. */
  public static final long MAGIC = 0xc14b4353ff009ef5L;

  /** Kind 0 is a plain message, and requests and replies come after this one. */
  private static final int LAST_STREAM_KIND = 6;

  private Envelopes() {}

  /** The buffer must be big-endian. */
  public static boolean isOfStream(ByteBuffer message, int start, int end) {
    return end - start > Long.BYTES
        && message.getLong(start) == MAGIC
        && message.get(start + Long.BYTES) > 0
        && message.get(start + Long.BYTES) <= LAST_STREAM_KIND;
  }
}
