package io.kerncast.agent.catalog;

import io.kerncast.client.wire.Channel;

/** No Topic has this channel, or none has this name and the broker serves only declared topics. */
public final class UnknownTopicException extends Exception {
  private final boolean channel;

  UnknownTopicException(String nameOrChannel) {
    // No stack trace: anyone on the network can cause these at packet rate.
    super(null, null, false, false);
    channel = Channel.resembles(nameOrChannel);
  }

  @Override
  public String getMessage() {
    return channel
        ? "no Topic has this channel"
        : "no Topic has this name, and topicCreation is Declared";
  }
}
