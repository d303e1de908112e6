package io.kerncast.agent.doctor;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Reads a file under /proc, which may be absent in a container or a namespace. */
final class ProcFile {
  private ProcFile() {}

  /**
   * Reads by lines, which uses a large buffer. A sysctl returns its value only to the first read.
   */
  static Optional<String> read(String path) {
    try (Stream<String> lines = Files.lines(Path.of(path))) {
      return Optional.of(lines.collect(Collectors.joining("\n")));
    } catch (IOException e) {
      return Optional.empty();
    }
  }
}
