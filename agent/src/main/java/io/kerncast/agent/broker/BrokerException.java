package io.kerncast.agent.broker;

/** The broker cannot start, or cannot take new settings. The message is ready for a user. */
public final class BrokerException extends Exception {
  public BrokerException(Exception cause) {
    super(cause.getMessage(), cause);
  }
}
