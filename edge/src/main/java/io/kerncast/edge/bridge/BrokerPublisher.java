package io.kerncast.edge.bridge;

import io.kerncast.edge.limits.ByteBacklog;

/** Sends messages through the kernel broker, to the other edges and to UDP subscribers. */
public interface BrokerPublisher {
  /** Never refuses or blocks. A caller that can wait does so while the backlog is full. */
  void send(BridgeMessage message);

  ByteBacklog backlog();
}
