package io.kerncast.e2e.examples;

import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Lab;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** Builds the programs in {@code examples/}. Each method returns the path of the program. */
public final class ExamplePrograms {
  private ExamplePrograms() {}

  /** Compiles C sources, named relative to {@code examples/}, into one program. */
  public static String c(Lab lab, String... sources) {
    String program = lab.file("").toString();
    List<String> command =
        new ArrayList<>(
            List.of(
                build(lab, List.of(".ci/find-clang")),
                "-O2",
                "-Wall",
                "-Wextra",
                "-Werror",
                "-o",
                program));
    Stream.of(sources).map(ExamplePrograms::source).forEach(command::add);
    build(lab, command);
    return program;
  }

  /** Builds the Go module in a folder of {@code examples/}. */
  public static String go(Lab lab, String folder) {
    String program = lab.file("").toString();
    build(
        lab,
        List.of(
            "env",
            "CGO_ENABLED=0",
            "go",
            "build",
            "-C",
            source(folder),
            "-buildvcs=false",
            "-o",
            program));
    return program;
  }

  public static String dpdk(Lab lab) {
    return build(lab, List.of(".ci/dpdk"));
  }

  public static String source(String name) {
    return Path.of("examples", name).toAbsolutePath().toString();
  }

  /** Returns the last line of output. A first build may take longer than the lab waits. */
  private static String build(Lab lab, List<String> command) {
    ChildProcess builder = lab.thisMachine().start(command);
    ProcessHandle.of(builder.pid())
        .map(ProcessHandle::onExit)
        .ifPresent(exit -> exit.orTimeout(10, TimeUnit.MINUTES).join());
    return builder.awaitSuccess().lines().reduce("", (_, last) -> last);
  }
}
