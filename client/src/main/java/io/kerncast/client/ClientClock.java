package io.kerncast.client;

/** The client's monotonic time in nanoseconds. It is never negative, so times compare directly. */
final class ClientClock {
  /** Later than any time. */
  static final long NEVER = Long.MAX_VALUE;

  private static final long ORIGIN_NANOS = System.nanoTime();

  private ClientClock() {}

  static long now() {
    return System.nanoTime() - ORIGIN_NANOS;
  }
}
