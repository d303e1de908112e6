package io.kerncast.agent.inquiry;

import java.time.Duration;

/**
 * A token bucket that limits remote inquiries, or scrapes, to 5% of the broker thread's time. A
 * small request about a topic with many subscribers takes much work, and the socket path needs the
 * same thread.
 */
public final class TimeBudget {
  private static final int ONE_PART_IN = 20;
  private static final long BURST_NANOS = Duration.ofSeconds(1).toNanos();

  private long balanceNanos = BURST_NANOS;
  private long toppedUpNanos;

  public TimeBudget(long nowNanos) {
    toppedUpNanos = nowNanos;
  }

  public boolean hasTime(long nowNanos) {
    balanceNanos = Math.min(BURST_NANOS, balanceNanos + (nowNanos - toppedUpNanos) / ONE_PART_IN);
    toppedUpNanos = nowNanos;
    return balanceNanos > 0;
  }

  public void spend(long nanos) {
    balanceNanos -= nanos;
  }
}
