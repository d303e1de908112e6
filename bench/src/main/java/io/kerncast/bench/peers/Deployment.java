package io.kerncast.bench.peers;

import io.kerncast.lab.ChildProcess;
import java.io.IOException;
import java.util.Optional;
import java.util.function.Consumer;

/** A system that is ready for clients. */
public interface Deployment {
  /** The clients tell {@code problems} of what goes wrong outside any call. */
  Clients open(Plan plan, Consumer<String> problems) throws IOException;

  /** The broker, where it is a process that the benchmark started. */
  default Optional<ChildProcess> process() {
    return Optional.empty();
  }

  /** The same, where it is Kerncast's. */
  default Optional<PathAgent> agent() {
    return Optional.empty();
  }
}
