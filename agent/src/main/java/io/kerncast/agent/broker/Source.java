package io.kerncast.agent.broker;

/**
 * Where the broker's settings, Topics and Subscribers come from. It starts and stops the broker.
 */
public interface Source {
  /** Returns without waiting for anything that may be down. */
  void start() throws BrokerException;

  /** Called once, when the process is told to end. */
  void stop();
}
