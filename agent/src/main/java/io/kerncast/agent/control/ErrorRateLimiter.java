package io.kerncast.agent.control;

import java.net.InetAddress;
import java.util.HashMap;
import java.util.Map;

/** Limits ERROR replies in each second, so that one noisy source cannot use up the others'. */
final class ErrorRateLimiter {
  static final int PER_SOURCE = 100;
  static final int TOTAL = 1000;

  private static final long SECOND_NANOS = 1_000_000_000;

  private final Map<InetAddress, Integer> sentBySource = new HashMap<>();
  private long second;
  private int total;

  boolean tryAcquire(InetAddress source, long nowNanos) {
    if (nowNanos / SECOND_NANOS != second) {
      second = nowNanos / SECOND_NANOS;
      sentBySource.clear();
      total = 0;
    }
    if (total == TOTAL || sentBySource.getOrDefault(source, 0) == PER_SOURCE) {
      return false;
    }
    sentBySource.merge(source, 1, Integer::sum);
    total++;
    return true;
  }
}
