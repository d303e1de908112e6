package io.kerncast.agent.broker;

import java.time.Duration;

/** Says when a period has passed since it last said so. */
final class Every {
  private final long periodNanos;
  private long lastNanos = System.nanoTime();

  Every(Duration period) {
    periodNanos = period.toNanos();
  }

  boolean isDue(long nowNanos) {
    if (nowNanos - lastNanos < periodNanos) {
      return false;
    }
    lastNanos = nowNanos;
    return true;
  }
}
