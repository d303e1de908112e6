package io.kerncast.agent.source;
import io.kerncast.agent.broker.BrokerException;

/**
 * Where the broker's settings, Topics and Subscribers come from. It starts and stops the broker.
 */
public interface ResourceSource {
  /** Returns without waiting for anything that may be down. */
  void start() throws BrokerException;

  /** Called once, when the process is told to end. */
  void stop();
}
