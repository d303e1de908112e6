package io.kerncast.bench.peers;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;

/** One publisher on one topic, for one thread at a time. Closing it sends what it still holds. */
public interface Sender extends Closeable {
  /** Takes a direct buffer from 0 to its limit, and may keep the message until {@link #flush}. */
  void send(ByteBuffer message) throws IOException;

  /** Called whenever nothing more is due, so a client may batch at no cost in latency. */
  default void flush() throws IOException {}
}
