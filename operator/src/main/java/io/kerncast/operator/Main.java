package io.kerncast.operator;

import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.annotations.QuarkusMain;
import picocli.CommandLine;

/** Parses the command line before Quarkus starts, so that --help or a usage error opens no port. */
@QuarkusMain
public final class Main {
  public static void main(String... args) {
    var options = new OperatorOptions();
    var command = new CommandLine(options);
    try {
      command.parseArgs(args);
    } catch (CommandLine.ParameterException e) {
      System.err.println("kerncast operator: " + e.getMessage() + " (see --help)");
      System.exit(CommandLine.ExitCode.USAGE);
    }
    if (options.help) {
      command.usage(System.out);
      return;
    }
    System.setProperty("quarkus.http.host", options.http().getHostString());
    System.setProperty("quarkus.http.port", Integer.toString(options.http().getPort()));
    Quarkus.run(OperatorProcess.class, args);
  }
}
