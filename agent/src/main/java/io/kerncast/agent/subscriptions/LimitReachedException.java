package io.kerncast.agent.subscriptions;

/** One of the broker's limits refuses a new topic or subscription. */
public final class LimitReachedException extends Exception {
  private final String message;

  private LimitReachedException(String message) {
    // No stack trace: anyone on the network can cause these at packet rate.
    super(message, null, false, false);
    this.message = message;
  }

  /** Throws unless {@code limits.NAME} allows one more. */
  static void check(int used, int limit, String name) throws LimitReachedException {
    if (used >= limit) {
      throw new LimitReachedException("limits." + name + " (" + limit + ") is reached");
    }
  }

  @Override
  public String getMessage() {
    return message;
  }
}
