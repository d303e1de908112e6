package io.kerncast.bench;

import io.kerncast.bench.control.ControlCommand;
import io.kerncast.bench.edge.EdgeSuiteCommand;
import io.kerncast.bench.fanout.FanoutCommand;
import io.kerncast.bench.fanout.MulticastCommand;
import io.kerncast.bench.fanout.RoutingCommand;
import io.kerncast.bench.libraries.LibrariesCommand;
import io.kerncast.bench.mesh.MeshCommand;
import io.kerncast.bench.psmark.PsmarkCommand;
import io.kerncast.bench.roundtrip.RoundtripCommand;
import io.kerncast.lab.LabException;
import io.kerncast.linux.SystemException;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.ScopeType;

/** The {@code kerncast bench} command, with one subcommand for each benchmark suite. */
@Command(
    name = "kerncast bench",
    description =
        "Measures Kerncast beside other systems, in network namespaces of its own. Needs root, except with --broker.",
    subcommands = {
      FanoutCommand.class,
      PsmarkCommand.class,
      LibrariesCommand.class,
      RoundtripCommand.class,
      ControlCommand.class,
      RoutingCommand.class,
      MulticastCommand.class,
      MeshCommand.class,
      EdgeSuiteCommand.class
    })
public final class BenchCommand {
  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      scope = ScopeType.INHERIT,
      description = "Show this help.")
  boolean help;

  private BenchCommand() {}

  public static void main(String... args) {
    CommandLine command =
        new CommandLine(new BenchCommand()).setCaseInsensitiveEnumValuesAllowed(true);
    command.setExecutionExceptionHandler(
        (error, failed, _) -> {
          if (!(error instanceof LabException || error instanceof SystemException)) {
            throw error;
          }
          failed.getErr().println("kerncast bench: " + error.getMessage());
          return 1;
        });
    System.exit(command.execute(args));
  }
}
