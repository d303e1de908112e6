package io.kerncast.bench.peers;

import java.io.Closeable;
import java.io.IOException;

/** A system's publishers and subscribers, for one {@link Plan}. Nodes are numbered from 0. */
public interface Clients extends Closeable {
  /**
   * The filter is a topic, or a prefix and {@code #}. A topic's subscribers come before its
   * publishers.
   */
  Closeable subscribe(int node, String filter, Receiver receiver) throws IOException;

  Sender publisher(int node, String topic, int largestBytes) throws IOException;

  /** Called after all that it handed out has been closed. */
  @Override
  default void close() throws IOException {}
}
