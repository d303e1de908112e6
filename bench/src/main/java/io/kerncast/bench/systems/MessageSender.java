package io.kerncast.bench.systems;

import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;

/**
 * One publisher on one topic, used by one thread at a time. Closing it sends what is still
 * buffered.
 */
public interface MessageSender extends Closeable {
  /**
   * Sends a direct buffer from 0 to its limit. The message may be buffered until {@link #flush}.
   */
  void send(ByteBuffer message) throws IOException;

  /** Called whenever nothing more is due, so a client may batch at no cost in latency. */
  default void flush() throws IOException {}
}
