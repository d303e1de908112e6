package io.kerncast.agent.subscriptions;

import java.net.InetAddress;
import java.util.HashMap;
import java.util.Map;

/** Limits the subscriptions and registrations of each source address. */
public final class SourceQuota {
  private final Map<InetAddress, Integer> held = new HashMap<>();
  private int limit = Integer.MAX_VALUE;

  /** Sets the limit; a new quota has none. A lower limit refuses additions, but removes nothing. */
  public void setLimit(int limit) {
    this.limit = limit;
  }

  void requireCapacity(InetAddress source) throws LimitReachedException {
    LimitReachedException.check(held.getOrDefault(source, 0), limit, "subscriptionsPerSource");
  }

  void take(InetAddress source) {
    held.merge(source, 1, Integer::sum);
  }

  void release(InetAddress source) {
    held.computeIfPresent(source, (_, count) -> count > 1 ? count - 1 : null);
  }
}
