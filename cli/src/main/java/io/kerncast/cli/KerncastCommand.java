package io.kerncast.cli;

import io.kerncast.client.KerncastClient;
import java.io.IOException;
import java.util.Objects;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.IVersionProvider;
import picocli.CommandLine.ScopeType;

/**
 * The entry point of the client commands. The commands in the help's footer are started by the
 * launcher script instead, each in a JVM tuned for it.
 */
@Command(
    name = "kerncast",
    description = "Publish/subscribe whose fan-out runs in the Linux kernel.",
    mixinStandardHelpOptions = true,
    scope = ScopeType.INHERIT,
    versionProvider = KerncastCommand.Version.class,
    subcommands = {PublishCommand.class, SubscribeCommand.class, TopicsCommand.class})
public final class KerncastCommand {
  private KerncastCommand() {}

  public static void main(String... args) {
    CommandLine command = new CommandLine(new KerncastCommand());
    command
        .getCommandSpec()
        .usageMessage()
        .footer(
            "Running a broker:",
            "  agent     Runs one node's broker.",
            "  operator  Runs the Kubernetes operator.",
            "  edge      Runs an MQTT edge broker.",
            "  doctor    Says what this node can do, and what to change.",
            "  cleanup   Removes what stopped agents left in the kernel.",
            "  bench     Measures the data paths.");
    // A message may well start with @.
    command.setExpandAtFiles(false);
    command.setExecutionExceptionHandler(
        (error, failed, _) -> {
          // The library refuses a bad setting or message as an illegal argument.
          if (!(error instanceof IOException || error instanceof IllegalArgumentException)) {
            throw error;
          }
          failed
              .getErr()
              .println(failed.getCommandSpec().qualifiedName() + ": " + error.getMessage());
          return 1;
        });
    System.exit(command.execute(args));
  }

  /**
   * Closes the client on SIGINT or SIGTERM, so that its subscriptions and streams end at once
   * instead of expiring.
   */
  static void closeOnSignal(KerncastClient client) {
    Runnable close =
        () -> {
          try {
            client.close();
          } catch (IOException e) {
            System.err.println("kerncast: " + e.getMessage());
          }
        };
    Runtime.getRuntime().addShutdownHook(new Thread(close));
  }

  static final class Version implements IVersionProvider {
    @Override
    public String[] getVersion() {
      String version = KerncastCommand.class.getPackage().getImplementationVersion();
      return new String[] {"kerncast " + Objects.requireNonNullElse(version, "(not packaged)")};
    }
  }
}
