package io.kerncast.agent.socket;

import java.net.InetAddress;
import java.util.HashMap;
import java.util.Map;

/** Limits ERROR replies in each second, so that one noisy source cannot use up the others'. */
final class ErrorBudget {
  static final int PER_SOURCE = 100;
  static final int IN_ALL = 1000;

  private static final long SECOND_NANOS = 1_000_000_000;

  private final Map<InetAddress, Integer> spent = new HashMap<>();
  private long second;
  private int total;

  boolean trySpend(InetAddress source, long nowNanos) {
    if (nowNanos / SECOND_NANOS != second) {
      second = nowNanos / SECOND_NANOS;
      spent.clear();
      total = 0;
    }
    if (total == IN_ALL || spent.getOrDefault(source, 0) == PER_SOURCE) {
      return false;
    }
    spent.merge(source, 1, Integer::sum);
    total++;
    return true;
  }
}
