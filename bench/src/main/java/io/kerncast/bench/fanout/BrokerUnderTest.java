package io.kerncast.bench.fanout;

import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.lab.Proc;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;

/**
 * The broker of a datagram benchmark: Kerncast's agent, a user-space relay or the BPF-Broker
 * paper's design. Each has a host of its own.
 */
interface BrokerUnderTest {
  /** Prepares the broker to forward the workload's topic to its subscribers. */
  void prepare(FanoutWorkload workload) throws IOException;

  /**
   * Lets a relay that runs on the caller's thread forward waiting publishes. Returns whether there
   * were any.
   */
  default boolean serve() {
    return false;
  }

  default Optional<MeasuredAgent> agent() {
    return Optional.empty();
  }

  /** Waits for the agent, if there is one, to finish compiling the code that a warm-up ran. */
  default void awaitIdle(Duration atMost) {
    agent().ifPresent(it -> Proc.awaitIdle(it.agent().process().pid(), atMost));
  }
}
