package io.kerncast.bench.systems;

import java.nio.ByteBuffer;

/** Is called for each complete message that one subscriber receives, always on the same thread. */
public interface MessageReceiver {
  /** Every message starts with a time (8 bytes) and the number of its trial (4). */
  int HEADER_BYTES = 12;

  void onMessage(long timestamp, int trial, int bytes);

  default void onMessage(ByteBuffer buffer, int start, int bytes) {
    if (bytes >= HEADER_BYTES) {
      onMessage(buffer.getLong(start), buffer.getInt(start + Long.BYTES), bytes);
    }
  }
}
