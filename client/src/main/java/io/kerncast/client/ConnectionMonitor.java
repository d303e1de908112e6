package io.kerncast.client;

import java.util.concurrent.atomic.AtomicReference;

/** Sums up what all of a client's sockets hear from the broker. Any thread may use it. */
final class ConnectionMonitor {
  private final AtomicReference<ConnectionState> state =
      new AtomicReference<>(ConnectionState.CONNECTING);

  ConnectionState state() {
    return state.get();
  }

  void onAnswer() {
    moveTo(ConnectionState.CONNECTED);
  }

  void onOutage() {
    moveTo(ConnectionState.DISCONNECTED);
  }

  void onClosed() {
    moveTo(ConnectionState.CLOSED);
  }

  private void moveTo(ConnectionState next) {
    state.updateAndGet(now -> now == ConnectionState.CLOSED ? now : next);
  }
}
