package io.kerncast.edge.bridge;

import io.kerncast.edge.limits.ByteBacklog;

/** Sends messages through the kernel broker, to the other edges and to UDP subscribers. */
public interface BrokerPublisher {
  /** Never refuses or blocks. A caller that can wait does so while the backlog is full. */
  void send(BridgeMessage message);

  ByteBacklog backlog();

  /** Whether the topic's messages reach only the edges that subscribe to it, even if direct. */
  boolean isRestricted(String topic);
}
