package io.kerncast.bench.roundtrip;

import static io.kerncast.lab.LabException.require;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;
import picocli.CommandLine.ParseResult;

/** The {@code --dpdk} option, which adds the DPDK example's rows to the suite. */
final class DpdkOptions {
  @Option(
      names = "--dpdk",
      paramLabel = "FILE",
      description =
          "The program built from examples/dpdk. It runs as dpdk-af-xdp and dpdk-af-packet.")
  @Nullable Path program;

  /**
   * Returns the drivers that get a row. A run of all systems lists them even if they are absent.
   */
  List<String> drivers(ParseResult given) {
    boolean external = given.hasMatchedOption("--broker");
    if (program != null) {
      require(!external, "--dpdk needs the suite's own broker, so it cannot go with --broker");
      require(
          Files.isRegularFile(program) && Files.isExecutable(program),
          "--dpdk must be the program built from examples/dpdk, but there is no program "
              + program);
    } else if (external || given.hasMatchedOption("--systems")) {
      return List.of();
    }
    return List.of("af_xdp", "af_packet");
  }
}
