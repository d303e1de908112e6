package io.kerncast.agent;

import io.kerncast.agent.attach.Privileges;
import io.kerncast.bpf.pins.PinFolder;
import io.kerncast.bpf.pins.PinsException;
import io.kerncast.linux.SystemException;
import java.io.UncheckedIOException;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * The {@code kerncast cleanup} command. If it cannot remove one broker, it continues with the
 * others and fails at the end.
 */
@Command(
    name = "kerncast cleanup",
    description = "Removes the programs, maps and pins that stopped agents left in the kernel.",
    sortOptions = false)
final class CleanupCommand implements Callable<Integer> {
  @Option(names = "--name", paramLabel = "NAME", description = "Only this broker's. Default: all.")
  private @Nullable String only;

  /** The earlier spelling of --name. Everywhere else, --broker is an address. */
  @Option(names = "--broker", hidden = true)
  void setBroker(String name) {
    only = name;
  }

  @Mixin private final CommonOptions common = new CommonOptions();

  @Override
  public Integer call() {
    Optional<String> missingCapabilities = Privileges.missingCapabilities();
    if (missingCapabilities.isPresent()) {
      return fail(missingCapabilities.get());
    }
    List<String> brokers =
        PinFolder.brokers(common.pinDir()).stream()
            .filter(name -> only == null || only.equals(name))
            .toList();
    if (brokers.isEmpty()) {
      System.out.println("Nothing to remove in " + common.pinDir());
    }
    return brokers.stream().mapToInt(this::remove).max().orElse(0);
  }

  private int remove(String broker) {
    try {
      PinFolder.cleanUp(common.pinDir(), broker);
      System.out.println("Removed broker " + broker + " from the kernel");
      return 0;
    } catch (PinsException | SystemException | UncheckedIOException e) {
      return fail(String.valueOf(e.getMessage()));
    }
  }

  private static int fail(String cause) {
    System.err.println("kerncast cleanup: " + cause);
    return 1;
  }
}
