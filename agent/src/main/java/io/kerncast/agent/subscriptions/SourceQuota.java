package io.kerncast.agent.subscriptions;

import io.kerncast.client.wire.RequestException;
import java.net.InetAddress;
import java.util.HashMap;
import java.util.Map;

/** Keeps one address from filling the table by itself. */
public final class SourceQuota {
  private final Map<InetAddress, Integer> held = new HashMap<>();
  private int limit = Integer.MAX_VALUE;

  /** There is none until this is called. A lower one refuses what is new, and removes nothing. */
  public void limit(int limit) {
    this.limit = limit;
  }

  void requireRoom(InetAddress source) throws RequestException {
    SubscriptionTable.require(held.getOrDefault(source, 0), limit, "subscriptionsPerSource");
  }

  void take(InetAddress source) {
    held.merge(source, 1, Integer::sum);
  }

  void giveBack(InetAddress source) {
    held.computeIfPresent(source, (_, count) -> count > 1 ? count - 1 : null);
  }
}
