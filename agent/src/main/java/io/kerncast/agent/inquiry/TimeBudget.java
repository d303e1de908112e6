package io.kerncast.agent.inquiry;

import java.time.Duration;

/**
 * Holds others' inquiries, or scrapes, to a twentieth of the broker's thread, which the socket path
 * needs too. The work for a wide topic is out of all proportion to the request's size.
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
