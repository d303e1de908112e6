package io.kerncast.cli;

import java.util.List;

/**
 * Runs each client command once, so that the build can record which classes belong in the
 * ahead-of-time cache. KERNCAST_BROKER names the broker.
 */
final class TrainingRun {
  private static final List<String> COMMANDS =
      List.of(
          "pub training message",
          "pub training message --at-least-once --linger 0s",
          "sub training --count 0",
          "request training message --timeout 1s",
          "topics --interval 0");

  private TrainingRun() {}

  public static void main(String... args) {
    // A command that fails on a busy machine has still loaded its classes.
    COMMANDS.forEach(command -> KerncastCommand.execute(command.split(" ")));
    System.out.println("trained");
    System.exit(0);
  }
}
