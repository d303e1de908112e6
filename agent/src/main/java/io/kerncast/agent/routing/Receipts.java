package io.kerncast.agent.routing;

import java.security.SecureRandom;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Tells the agent what TC has left undone.
 *
 * <p>A route may change while a publish waits in the queue. So the publish carries a receipt for
 * the very route that served it, and the receipt is honoured for a while after that route has gone:
 * nobody gets the message twice, or not at all. Receipts are random, so an earlier agent's are not
 * mistaken for this one's.
 */
public final class Receipts {

  /** Bounds the memory held for routes that have gone; the oldest give way. */
  private static final int MAX_RETIRED_WEIGHT = 262_144;

  private static final int WEIGHT_OF_A_RECEIPT = 16;

  /** Ticks, and not seconds: while the agent stands still, so do the publishes in its queue. */
  private static final int TICKS_HONOURED = 30;

  private record Retired(long receipt, long tick) {}

  private final SecureRandom random = new SecureRandom();
  private final Map<Long, Audience> open = new ConcurrentHashMap<>();
  private final Deque<Retired> retired = new ArrayDeque<>();
  private int retiredWeight;
  private long ticks;

  /** Who has yet to get the publish with this receipt. Any thread may ask. */
  public Optional<Audience> redeem(long receipt) {
    return Optional.ofNullable(open.get(receipt));
  }

  private static int weightOf(Audience audience) {
    return audience.entries().stream().mapToInt(List::size).sum();
  }

  long issue(Audience rest) {
    long receipt;
    do {
      receipt = random.nextLong() | 1;
    } while (open.putIfAbsent(receipt, rest) != null);
    return receipt;
  }

  void retire(long receipt) {
    Audience rest = open.get(receipt);
    if (rest == null) {
      return;
    }
    retired.add(new Retired(receipt, ticks));
    retiredWeight += WEIGHT_OF_A_RECEIPT + weightOf(rest);
    while (retiredWeight > MAX_RETIRED_WEIGHT) {
      forgetOldest();
    }
  }

  /** Call about once a second. */
  public void tick() {
    ticks++;
    while (!retired.isEmpty() && ticks - retired.element().tick() > TICKS_HONOURED) {
      forgetOldest();
    }
  }

  private void forgetOldest() {
    Audience oldest = open.remove(retired.remove().receipt());
    retiredWeight -= WEIGHT_OF_A_RECEIPT + (oldest == null ? 0 : weightOf(oldest));
  }
}
