package io.kerncast.client.wire;

import java.nio.ByteBuffer;

/** Tells a stream's datagrams from plain messages, which is all that a broker knows of streams. */
public final class Envelopes {
  /** The first bytes of an envelope. If a zero follows them, the envelope holds a plain message. */
  public static final long MAGIC = 0xc14b4353ff009ef5L;

  private Envelopes() {}

  /** The buffer must be big-endian. */
  public static boolean isOfStream(ByteBuffer message, int start, int end) {
    return end - start > Long.BYTES
        && message.getLong(start) == MAGIC
        && message.get(start + Long.BYTES) != 0;
  }
}
