package io.kerncast.client.stream;

/** A token bucket. */
public final class Pacer {
  private final long intervalNanos;
  private final long creditNanos;
  private long dueNanos = Long.MIN_VALUE;

  public Pacer(int perSecond, int burst) {
    intervalNanos = Math.ceilDiv(1_000_000_000L, perSecond);
    creditNanos = (burst - 1) * intervalNanos;
  }

  /** When there is a token. */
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
