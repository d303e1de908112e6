package io.kerncast.bpf.datapath;

/**
 * A rate limit, in the terms of the generic cell rate algorithm.
 *
 * @param intervalNanos between messages
 * @param toleranceNanos how far ahead of that pace a burst may get
 */
public record Rate(long intervalNanos, long toleranceNanos) {
  public static final Rate UNLIMITED = new Rate(0, 0);

  public static Rate of(int perSecond, int burst) {
    long interval = Math.ceilDiv(1_000_000_000L, perSecond);
    return new Rate(interval, (burst - 1) * interval);
  }
}
