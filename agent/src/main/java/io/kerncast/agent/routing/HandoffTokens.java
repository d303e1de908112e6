package io.kerncast.agent.routing;

import java.security.SecureRandom;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Remembers which subscribers each TC route leaves to the agent.
 *
 * <p>TC serves the subscribers that it can, and queues the publish with its route's token for the
 * rest. The route may change while the publish waits, so a token stays valid for a while after its
 * route has gone. No subscriber then gets the message twice, or misses it. Tokens are random, so
 * that an earlier agent's are not mistaken for this one's.
 */
public final class HandoffTokens {

  /** Bounds the memory held for routes that have gone; the oldest are forgotten first. */
  private static final int MAX_RETIRED_WEIGHT = 262_144;

  private static final int TOKEN_WEIGHT = 16;

  /**
   * Counted in ticks, not by the clock, so that a token does not expire while the agent is paused.
   */
  private static final int TICKS_VALID = 30;

  private record Retired(long handoffToken, long tick) {}

  private final SecureRandom random = new SecureRandom();
  private final Map<Long, RecipientList> open = new ConcurrentHashMap<>();
  private final Deque<Retired> retired = new ArrayDeque<>();
  private int retiredWeight;
  private long ticks;

  /** The recipients that TC has left to the agent. Any thread may ask. */
  public Optional<RecipientList> redeem(long handoffToken) {
    return Optional.ofNullable(open.get(handoffToken));
  }

  private static int weightOf(RecipientList recipientList) {
    return recipientList.entries().stream().mapToInt(List::size).sum();
  }

  long issue(RecipientList rest) {
    long handoffToken;
    do {
      handoffToken = random.nextLong() | 1;
    } while (open.putIfAbsent(handoffToken, rest) != null);
    return handoffToken;
  }

  void retire(long handoffToken) {
    RecipientList rest = open.get(handoffToken);
    if (rest == null) {
      return;
    }
    retired.add(new Retired(handoffToken, ticks));
    retiredWeight += TOKEN_WEIGHT + weightOf(rest);
    while (retiredWeight > MAX_RETIRED_WEIGHT) {
      forgetOldest();
    }
  }

  /** Call about once a second. */
  public void tick() {
    ticks++;
    while (!retired.isEmpty() && ticks - retired.element().tick() > TICKS_VALID) {
      forgetOldest();
    }
  }

  private void forgetOldest() {
    RecipientList oldest = open.remove(retired.remove().handoffToken());
    retiredWeight -= TOKEN_WEIGHT + (oldest == null ? 0 : weightOf(oldest));
  }
}
