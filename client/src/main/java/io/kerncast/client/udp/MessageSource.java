package io.kerncast.client.udp;

import java.io.IOException;
import java.nio.ByteBuffer;

/** What a client's thread reads and waits for. One thread reads it, and any thread may wake it. */
public interface MessageSource {
  /** About how long a blocking {@link #receive} waits. */
  int BLOCKING_RECEIVE_MILLIS = 20;

  /** Takes the datagrams that were read. */
  interface Receiver {
    /** The buffer is read-only and big-endian, and its limit is its capacity. */
    void onDatagram(ByteBuffer bytes, int start, int end);
  }

  /**
   * Reads some datagrams, and returns whether none are left.
   *
   * @param block whether to wait briefly for the first. This can be cheaper than {@link #await},
   *     but {@link #wakeUp} may not end it.
   */
  boolean receive(Receiver receiver, boolean block) throws IOException;

  /** Waits until there is something to read, the time has passed, or {@link #wakeUp} is called. */
  void await(int millis) throws IOException;

  /** Waits for a moment without giving up the CPU. */
  default void spin() {
    Thread.onSpinWait();
  }

  /** Ends the current or the next {@link #await}. */
  void wakeUp();

  boolean isOpen();

  /** The reading thread's last call. */
  default void onReadingEnded() {}
}
