package io.kerncast.bench.systems;

import io.kerncast.lab.ChildProcess;
import java.io.IOException;
import java.util.Optional;
import java.util.function.Consumer;

/** A system under test that has been started and accepts clients. */
public interface RunningSystem {
  /** Returns a factory whose clients report their asynchronous errors to {@code problems}. */
  ClientFactory open(ClientPlan plan, Consumer<String> problems) throws IOException;

  /** Returns the broker's process, if the benchmark started one. */
  default Optional<ChildProcess> process() {
    return Optional.empty();
  }

  /** Returns the broker, if it is a Kerncast agent that the benchmark started. */
  default Optional<MeasuredAgent> agent() {
    return Optional.empty();
  }
}
