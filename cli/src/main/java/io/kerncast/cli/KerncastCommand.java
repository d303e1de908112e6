package io.kerncast.cli;

import io.kerncast.client.KerncastClient;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.concurrent.ExecutionException;
import java.util.stream.Stream;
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
    versionProvider = KerncastCommand.Version.class)
public final class KerncastCommand {
  private static final List<Map.Entry<String, Class<?>>> SUBCOMMANDS =
      List.of(
          Map.entry("pub", PublishCommand.class),
          Map.entry("sub", SubscribeCommand.class),
          Map.entry("request", RequestCommand.class),
          Map.entry("reply", ReplyCommand.class),
          Map.entry("topics", TopicsCommand.class),
          Map.entry("completion", CompletionCommand.class),
          Map.entry("help", CommandLine.HelpCommand.class));

  private KerncastCommand() {}

  public static void main(String... args) {
    System.exit(execute(args));
  }

  /** Returns the command with all of its subcommands. */
  static CommandLine commandLine() {
    CommandLine command = new CommandLine(new KerncastCommand());
    SUBCOMMANDS.forEach(each -> command.addSubcommand(each.getKey(), each.getValue()));
    Stream<String> servers = Stream.of(ServerCommand.values()).map(ServerCommand::helpLine);
    command
        .getCommandSpec()
        .usageMessage()
        .footer(Stream.concat(Stream.of("Running a broker:"), servers).toArray(String[]::new));
    return command;
  }

  /** Reading a subcommand's options takes time, so the others are left out if one is named. */
  private static CommandLine commandLineFor(String word) {
    for (Map.Entry<String, Class<?>> each : SUBCOMMANDS) {
      if (each.getKey().equals(word) && !word.equals("help")) {
        return new CommandLine(new KerncastCommand()).addSubcommand(word, each.getValue());
      }
    }
    return commandLine();
  }

  static int execute(String... args) {
    CommandLine command = commandLineFor(args.length > 0 ? args[0] : "");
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
    return command.execute(args);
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

  static IOException causeOf(ExecutionException failure) {
    Throwable cause = Objects.requireNonNullElse(failure.getCause(), failure);
    return cause instanceof IOException io ? io : new IOException(cause.getMessage(), cause);
  }

  static final class Version implements IVersionProvider {
    @Override
    public String[] getVersion() {
      String version = KerncastCommand.class.getPackage().getImplementationVersion();
      return new String[] {"kerncast " + Objects.requireNonNullElse(version, "(not packaged)")};
    }
  }
}
