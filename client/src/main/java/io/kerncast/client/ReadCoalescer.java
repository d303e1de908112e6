package io.kerncast.client;

/**
 * Decides when the subscribing thread should sleep briefly instead of waking for each datagram,
 * like a NIC's interrupt coalescing. A wake-up costs more than a read, and costs the publisher too.
 * Only bulk traffic is delayed, since it has already waited in its publisher's queue.
 */
final class ReadCoalescer {
  static final long BATCH_PAUSE_NANOS = 1_000_000;
  static final long FRAGMENT_PAUSE_NANOS = 200_000;

  /** A smaller socket buffer could overflow during a pause: this one lasts 1.6 ms at 10 Gbit/s. */
  static final int MIN_BUFFER_BYTES = 2 << 20;

  /** This much of a message takes about one pause to arrive. */
  private static final int MIN_BYTES_LEFT_TO_PAUSE = 64 << 10;

  /**
   * Each message that shares a datagram with an earlier one earns this credit, which drains in real
   * time. So it builds up only above 32,000 such messages a second.
   */
  private static final long CREDIT_PER_MESSAGE_NANOS = 31_250;

  private static final long CREDIT_THRESHOLD_NANOS = 128 * CREDIT_PER_MESSAGE_NANOS;

  private long creditUntil;
  private int messages;
  private int datagrams;
  private int bytesLeft;

  /**
   * Counts a datagram. For a fragment, {@code bytesLeft} is the rest of its message; otherwise 0.
   */
  void onDatagram(int bytesLeft) {
    datagrams++;
    this.bytesLeft = bytesLeft;
  }

  void onMessage() {
    messages++;
  }

  /**
   * Returns how long to sleep, now that the socket is empty: 0 if nothing has come since the last
   * call.
   */
  long takePauseNanos(long now) {
    long earned = Math.max(0, messages - datagrams) * CREDIT_PER_MESSAGE_NANOS;
    boolean fragments = datagrams > 0 && bytesLeft >= MIN_BYTES_LEFT_TO_PAUSE;
    messages = 0;
    datagrams = 0;
    creditUntil = Math.min(Math.max(creditUntil, now) + earned, now + 2 * CREDIT_THRESHOLD_NANOS);
    if (earned > 0 && creditUntil - now >= CREDIT_THRESHOLD_NANOS) {
      return BATCH_PAUSE_NANOS;
    }
    return fragments ? FRAGMENT_PAUSE_NANOS : 0;
  }
}
