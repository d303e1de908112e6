package io.kerncast.agent.time;

import java.time.Duration;

/** A timer that is polled, and is due at most once in each period. */
public final class Interval {
  private final long periodNanos;
  private long lastNanos;

  public Interval(Duration period, long nowNanos) {
    periodNanos = period.toNanos();
    lastNanos = nowNanos;
  }

  public boolean isDue(long nowNanos) {
    if (nowNanos - lastNanos < periodNanos) {
      return false;
    }
    lastNanos = nowNanos;
    return true;
  }
}
