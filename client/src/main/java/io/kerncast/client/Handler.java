package io.kerncast.client;

/**
 * Receives a subscription's messages. A client calls all its handlers on one thread, so a slow one
 * delays the others. A handler may publish, subscribe and close, but must not wait for {@link
 * Subscription#ready}. Its exceptions go to {@link ClientBuilder#onProblem}.
 */
@FunctionalInterface
public interface Handler {
  /** The message is valid until this returns. */
  void onMessage(Message message);

  /** Unless this is overridden, a gap is logged as a warning. */
  default void onGap(Gap gap) {
    ErrorReporter.warn(gap.toString(), null);
  }
}
