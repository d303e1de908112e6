package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;

/**
 * Enforces a {@link Rate}. A topic's limiter updates the same word as {@code charge_rate_limit} in
 * access.h, so the agent and the programs share one limit.
 */
public final class RateLimiter {
  private static final VarHandle DUE = JAVA_LONG.varHandle();

  private final Rate rate;
  private final MemorySegment dueNanos;

  /** Creates a limiter that is not shared with the programs. */
  public RateLimiter(Rate rate) {
    this(rate, MemorySegment.ofArray(new long[1]));
  }

  RateLimiter(Rate rate, MemorySegment dueNanos) {
    this.rate = rate;
    this.dueNanos = dueNanos;
  }

  /** Whether a message would be refused at this {@link System#nanoTime}. Charges nothing. */
  public boolean isExhausted(long nowNanos) {
    return rate.intervalNanos() != 0
        && (long) DUE.getVolatile(dueNanos, 0L) > nowNanos + rate.toleranceNanos();
  }

  /** Whether one more message may pass at this {@link System#nanoTime}. */
  public boolean charge(long nowNanos) {
    while (rate.intervalNanos() != 0) {
      long due = (long) DUE.getVolatile(dueNanos, 0L);
      if (due > nowNanos + rate.toleranceNanos()) {
        return false;
      }
      if (DUE.compareAndSet(dueNanos, 0L, due, Math.max(due, nowNanos) + rate.intervalNanos())) {
        break;
      }
    }
    return true;
  }
}
