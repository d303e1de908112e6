package io.kerncast.agent.subscriptions;

import java.util.Map;
import java.util.function.Supplier;

/** One of the broker's limits refuses a new topic or subscription. */
public final class LimitReachedException extends Exception {
  private final String message;

  LimitReachedException(String message) {
    // No stack trace: anyone on the network can cause these at packet rate.
    super(message, null, false, false);
    this.message = message;
  }

  /** Throws unless {@code limits.NAME} allows one more. */
  static void check(int used, int limit, String name) throws LimitReachedException {
    if (used >= limit) {
      throw new LimitReachedException(describe(name, limit));
    }
  }

  /**
   * Throws unless {@code limits.NAME}, or the reserve beyond it, allows the namespace one more.
   * {@code usage} is asked only at the limit.
   */
  static void check(
      int used, int limit, String name, String namespace, Supplier<Map<String, Integer>> usage)
      throws LimitReachedException {
    if (used >= limit) {
      Map<String, Integer> held = usage.get();
      if (used - limit >= NamespaceReserve.roomFor(held.getOrDefault(namespace, 0), limit)) {
        throw new LimitReachedException(
            describe(name, limit) + NamespaceReserve.largestHolder(held, used));
      }
    }
  }

  private static String describe(String name, int limit) {
    return "limits." + name + " (" + limit + ") is reached";
  }

  @Override
  public String getMessage() {
    return message;
  }
}
