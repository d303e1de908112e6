package io.kerncast.bench.peers;

import java.nio.ByteBuffer;

/** Hears of each whole message of one subscriber, on one thread. */
public interface Receiver {
  /** Every message starts with a time (8 bytes) and the number of its trial (4). */
  int HEADER_BYTES = 12;

  void heard(long stamp, int trial, int bytes);

  default void heard(ByteBuffer buffer, int start, int bytes) {
    if (bytes >= HEADER_BYTES) {
      heard(buffer.getLong(start), buffer.getInt(start + Long.BYTES), bytes);
    }
  }
}
