package io.kerncast.bench.systems;

import java.io.Closeable;
import java.io.IOException;

/**
 * Connects publishers and subscribers to one system, for one {@link ClientPlan}. Nodes are numbered
 * from 0.
 */
public interface ClientFactory extends Closeable {
  /**
   * Connects a subscriber. The filter is a topic, or a prefix followed by {@code #}. Connect a
   * topic's subscribers before its publishers.
   */
  Closeable subscribe(int node, String filter, MessageReceiver receiver) throws IOException;

  MessageSender publisher(int node, String topic, int largestBytes) throws IOException;

  /** Called after all of its publishers and subscribers have been closed. */
  @Override
  default void close() throws IOException {}
}
