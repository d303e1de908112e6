package io.kerncast.client;

/** What a client has last heard from its broker. UDP has no connection, so this is an estimate. */
public enum ConnectionState {
  /** Nothing yet. Plain publishing gets no answers, so it leaves a client in this state. */
  CONNECTING,
  /** The broker has answered. */
  CONNECTED,
  /** The broker's port is closed, or it has not answered for a second. The client keeps trying. */
  DISCONNECTED,
  /** The client has been closed. */
  CLOSED
}
