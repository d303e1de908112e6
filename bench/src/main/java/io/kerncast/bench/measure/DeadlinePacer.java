package io.kerncast.bench.measure;

import java.io.Flushable;
import java.io.IOException;
import java.util.concurrent.locks.LockSupport;

/**
 * Paces a publisher by deadlines, to avoid coordinated omission. A message's latency counts from
 * when it was due, so a system that blocks its publisher is charged for every message that waited.
 */
public final class DeadlinePacer {
  /** A sleep always ends a little late. Up to this much is not charged to the system under test. */
  private static final long OVERSLEEP_NANOS = 250_000;

  private long excusedUntil = Long.MIN_VALUE;

  /** A publisher that is behind need not read the clock for each message. */
  private long seenNanos = Long.MIN_VALUE;

  /** Waits for the deadline, and returns the moment from which latency counts. */
  public long await(long due, Flushable beforeSleeping) throws IOException {
    if (seenNanos < due) {
      seenNanos = System.nanoTime();
    }
    if (seenNanos < due) {
      beforeSleeping.flush();
      for (long now = System.nanoTime(); now < due; ) {
        LockSupport.parkNanos(due - now);
        now = System.nanoTime();
        excusedUntil = Math.min(now, due + OVERSLEEP_NANOS);
      }
    }
    return Math.max(due, excusedUntil);
  }
}
