package io.kerncast.client;

/** How a client gets its subscriptions' messages. It always publishes by UDP. */
public enum Transport {
  /** Shared memory where the broker offers it, and otherwise UDP. */
  AUTO,
  /** A datagram for each message. */
  UDP,
  /** A ring that the broker writes once for all of the node's clients with the same filters. */
  SHARED_MEMORY
}
