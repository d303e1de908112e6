package io.kerncast.client.stream;

import java.nio.ByteBuffer;

/**
 * Reads a stream's datagrams for a member of a queue group. A member gets only a share of them, so
 * it can neither order, repair nor reassemble.
 */
public final class StreamShare {
  /** Takes what a datagram holds. */
  public interface Listener {
    void onWholeMessage(ByteBuffer bytes, int start, int end);

    /** A message of several datagrams has begun, which no member will get whole. */
    void onFragmentedMessage();
  }

  private StreamShare() {}

  /** Skips a repair, which another subscriber has asked for and some member may have had. */
  public static void read(StreamEnvelope datagram, Listener listener) {
    if (!datagram.hasMessages() || datagram.has(StreamEnvelope.ANSWER)) {
      return;
    }
    if (datagram.kind() == StreamEnvelope.BATCH) {
      for (int at = datagram.body(), start; at < datagram.end(); ) {
        start = at + StreamEnvelope.LENGTH_BYTES;
        at = start + datagram.bytes().getChar(at);
        listener.onWholeMessage(datagram.bytes(), start, at);
      }
    } else if (datagram.offset() == 0) {
      listener.onFragmentedMessage();
    }
  }
}
