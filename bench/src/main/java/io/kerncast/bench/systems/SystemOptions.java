package io.kerncast.bench.systems;

import static io.kerncast.lab.LabException.require;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The options that choose which systems take part, and how they are set up. */
public final class SystemOptions {
  @Option(
      names = "--systems",
      split = ",",
      paramLabel = "NAME",
      description =
          "Ratios are to the first. Default: those that the suite applies to, of ${COMPLETION-CANDIDATES}.")
  private @Nullable List<PubSubSystem> systems;

  @Option(
      names = "--pace",
      paramLabel = "N",
      description =
          "Datagrams a second for each client of Kerncast's streams. Default: the client's own.")
  private @Nullable Integer pace;

  @Option(names = "--busy-poll", description = "Kerncast's Java subscribers spin and never sleep.")
  boolean busyPoll;

  @Option(
      names = "--transport",
      paramLabel = "NAME",
      description = "For ZeroMQ, NNG and nanomsg: tcp (the default), ipc or inproc.")
  String transport = "tcp";

  /**
   * Returns the systems that the user named. Otherwise it returns the suite's defaults, narrowed to
   * those that the external brokers, if any, can serve.
   */
  public List<PubSubSystem> choose(
      List<PubSubSystem> defaults, List<PubSubSystem> optional, ExternalBrokers brokers) {
    require(
        pace == null || (pace >= 10 && pace <= 10_000_000), "--pace must be from 10 to 10000000");
    require(
        List.of("tcp", "ipc", "inproc").contains(transport),
        "--transport must be tcp, ipc or inproc");
    brokers.resolve();
    if (systems == null) {
      return defaults.stream().filter(brokers::canServe).toList();
    }
    require(!systems.isEmpty(), "--systems needs at least one name");
    List<PubSubSystem> possible = Stream.concat(defaults.stream(), optional.stream()).toList();
    for (PubSubSystem system : systems) {
      require(
          possible.contains(system),
          "this suite does not apply to " + system + ", only to " + possible);
      require(brokers.canServe(system), "no --broker is of the kind that " + system + " needs");
    }
    return systems.stream().distinct().toList();
  }

  Optional<Integer> pace() {
    return Optional.ofNullable(pace);
  }

  String describePace() {
    return pace != null ? pace.toString() : "the client's default";
  }
}
