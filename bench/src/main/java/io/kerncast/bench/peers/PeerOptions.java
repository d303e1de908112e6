package io.kerncast.bench.peers;

import static io.kerncast.lab.LabException.require;

import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** Which systems take part, and how they are set up. */
public final class PeerOptions {
  @Option(
      names = "--systems",
      split = ",",
      paramLabel = "NAME",
      description =
          "Ratios are to the first. Default: those that the suite applies to, of ${COMPLETION-CANDIDATES}.")
  private @Nullable List<Peer> systems;

  @Option(
      names = "--pace",
      paramLabel = "N",
      description =
          "Datagrams a second for each client of Kerncast's streams. Default: the client's own.")
  private @Nullable Integer pace;

  @Option(
      names = "--transport",
      paramLabel = "NAME",
      description = "For ZeroMQ, NNG and nanomsg: tcp (the default), ipc or inproc.")
  String transport = "tcp";

  /**
   * Those that the user named, or else the usual ones that the named brokers, if any, can serve.
   */
  public List<Peer> choose(List<Peer> usual, List<Peer> alsoPossible, Brokers brokers) {
    require(
        pace == null || (pace >= 10 && pace <= 10_000_000), "--pace must be from 10 to 10000000");
    require(
        List.of("tcp", "ipc", "inproc").contains(transport),
        "--transport must be tcp, ipc or inproc");
    brokers.resolve();
    if (systems == null) {
      return usual.stream().filter(brokers::canServe).toList();
    }
    require(!systems.isEmpty(), "--systems needs at least one name");
    List<Peer> possible = Stream.concat(usual.stream(), alsoPossible.stream()).toList();
    for (Peer peer : systems) {
      require(
          possible.contains(peer),
          "this suite does not apply to " + peer + ", only to " + possible);
      require(brokers.canServe(peer), "no --broker is of the kind that " + peer + " needs");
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
