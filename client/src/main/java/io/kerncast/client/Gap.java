package io.kerncast.client;

import io.kerncast.client.stream.StreamListener;

/**
 * Messages that will never come, reported at their place in the order.
 *
 * @param topic the topic. If a reader of shared memory was overtaken, it is the handler's filter,
 *     or {@code #} if it has several; the count then covers all of the client's subscriptions.
 * @param messages how many, or {@link #UNKNOWN}
 * @param own whether this client published them
 */
public record Gap(String topic, long messages, boolean own) implements Event {
  /** Any number, perhaps none, as when a publisher falls silent without ending its stream. */
  public static final long UNKNOWN = StreamListener.UNKNOWN;

  @Override
  public String toString() {
    String count = messages == UNKNOWN ? "an unknown number of" : Long.toString(messages);
    return "lost " + count + (messages == 1 ? " message on " : " messages on ") + topic;
  }
}
