package io.kerncast.client.ring;

import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;

/**
 * Takes what is read from a shared ring. Buffers are read-only, and valid until the call returns.
 */
public interface RingListener {
  /** Gives the name or channel of the messages that follow, from the position to the limit. */
  void onTopic(ByteBuffer label);

  /** The buffer is big-endian, and its limit is its capacity. */
  void onMessage(Verb verb, ByteBuffer bytes, int start, int end);

  /** This many plain messages will never be read. A stream notices its own losses. */
  void onMissed(long messages);
}
