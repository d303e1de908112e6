package io.kerncast.bench.fanout;

import io.kerncast.bench.peers.PathAgent;
import java.util.Optional;

/** A way to fan datagrams out, on a line of its own. */
interface Contender {
  Line line();

  /** Gets ready for the workload. */
  default void prepare(Workload workload) {}

  /** Forwards a waiting publish, if that is the caller's job, and returns whether it did. */
  default boolean serve() {
    return false;
  }

  default Optional<PathAgent> agent() {
    return Optional.empty();
  }
}
