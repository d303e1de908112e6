package io.kerncast.edge.session;

import io.kerncast.edge.metrics.Close;

/** What a session needs of its connection. */
public interface Client {
  /** Whether it takes another message now. When that turns true, it calls {@link Outbox#pump}. */
  boolean isWritable();

  /** How many messages above QoS 0 may be unacknowledged. */
  int window();

  /** Returns false, and sends nothing, if the packet would be larger than the client takes. */
  boolean send(Delivery delivery);

  /** Sends PUBREL, once the store knows that the message must not be sent again. */
  void release(int packetId);

  /** Ends the connection, and leaves the session before it returns. */
  void close(Close reason, String cause);
}
