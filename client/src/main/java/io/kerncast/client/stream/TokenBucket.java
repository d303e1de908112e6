package io.kerncast.client.stream;

import io.kerncast.client.net.Numbers;

/** A rate limiter that allows short bursts. */
public final class TokenBucket {
  private final long intervalNanos;
  private final long creditNanos;
  private long dueNanos = Long.MIN_VALUE;

  public TokenBucket(int perSecond, int burst) {
    intervalNanos = Numbers.ceilDiv(1_000_000_000L, perSecond);
    creditNanos = (burst - 1) * intervalNanos;
  }

  /** When the next token is available. */
  long dueNanos() {
    return dueNanos;
  }

  public boolean tryTake(long now) {
    if (now < dueNanos) {
      return false;
    }
    dueNanos = Math.max(dueNanos, now - creditNanos) + intervalNanos;
    return true;
  }
}
