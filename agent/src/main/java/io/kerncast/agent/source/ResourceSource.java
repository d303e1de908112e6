package io.kerncast.agent.source;

import io.kerncast.agent.broker.BrokerException;

/** Supplies the broker's settings, Topics and Subscribers, and starts and stops the broker. */
public interface ResourceSource {
  /** Starts the source. It does not wait for a service that may be down, such as the API server. */
  void start() throws BrokerException;

  /** Called once, when the process shuts down. */
  void stop();
}
