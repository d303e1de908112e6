package io.kerncast.client.stream;

import io.kerncast.client.net.Numbers;

/**
 * Limits the datagrams in flight to what the network can hold: slow start, then AIMD, as in TCP.
 */
final class CongestionWindow {
  /** Fits the socket buffer that Linux grants by default. */
  static final int INITIAL = 64;

  private static final int MIN = 32;

  /** Datagrams added for each window that is acknowledged, after slow start. */
  private static final int INCREASE = 8;

  private final int max;
  private double size = INITIAL;
  private int slowStartThreshold;
  private long acknowledged;
  private long recoveryEnd;

  CongestionWindow(int max) {
    this.max = max;
    slowStartThreshold = max;
  }

  int size() {
    return (int) size;
  }

  /**
   * Grows the window, now that all subscribers have read up to the position. Only datagrams after
   * {@code from} count.
   */
  void onAcknowledged(long position, long from) {
    long datagrams = Numbers.clamp(position - Math.max(acknowledged, from), 0, size());
    acknowledged = Math.max(acknowledged, position);
    if (position > recoveryEnd) {
      double growth = size < slowStartThreshold ? 1 : INCREASE / size;
      size = Math.min(max, size + growth * (double) datagrams);
    }
  }

  /**
   * Halves the window for a loss before the position, at most once for each window that is sent.
   * Returns false if it cannot shrink any further.
   */
  boolean tryBackOff(long position, long unsent) {
    if (position <= recoveryEnd) {
      return true;
    }
    recoveryEnd = unsent;
    boolean shrinks = size >= 2 * MIN;
    size = Math.max(MIN, size / 2);
    slowStartThreshold = size();
    return shrinks;
  }

  /**
   * Returns to slow start after a pause, since the network and the subscribers may have changed.
   */
  void restart() {
    size = Math.min(size, INITIAL);
    slowStartThreshold = max;
  }
}
