package io.kerncast.bench.fanout;

import io.kerncast.bench.peers.PathAgent;
import io.kerncast.lab.Proc;
import java.io.IOException;
import java.time.Duration;
import java.util.Optional;

/** A way to fan datagrams out, on a broker's host of its own. */
interface Contender {
  /** Gets ready for the workload. */
  void prepare(Workload workload) throws IOException;

  /**
   * Forwards waiting publishes, if that is the caller's job, and returns whether there were any.
   */
  default boolean serve() {
    return false;
  }

  default Optional<PathAgent> agent() {
    return Optional.empty();
  }

  /** Lets the agent, if there is one, finish compiling what a warm-up has run. */
  default void awaitIdle(Duration atMost) {
    agent().ifPresent(it -> Proc.awaitIdle(it.agent().process().pid(), atMost));
  }
}
