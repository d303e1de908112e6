package io.kerncast.bench.peers;

import static io.kerncast.lab.LabException.require;

import io.kerncast.lab.Lab;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The builds of Kerncast whose agents take part: this one, and perhaps another to compare with. */
public final class Builds {
  private static final List<Peer> BASELINE_ROWS = List.of(Peer.BASELINE, Peer.BASELINE_TC);

  @Option(
      names = "--baseline",
      paramLabel = "FOLDER",
      description =
          "The dist folder of another build. Its agent runs as the systems baseline and baseline-tc.")
  private @Nullable Path baseline;

  /** Adds the other build's rows, unless the chosen systems already name one of them. */
  public List<Peer> withBaseline(List<Peer> chosen) {
    boolean named = chosen.stream().anyMatch(Peer::isBaseline);
    if (baseline == null) {
      require(!named, "the systems baseline and baseline-tc need --baseline");
      return chosen;
    }
    Path command = baselineCommand();
    require(
        Files.isRegularFile(command) && Files.isExecutable(command),
        "--baseline must be a dist folder, but there is no command " + command);
    return named ? chosen : Stream.concat(chosen.stream(), BASELINE_ROWS.stream()).toList();
  }

  public PathAgent.Variant variant(Peer peer) {
    return new PathAgent.Variant(
        peer.isBaseline() ? baselineCommand().toString() : Lab.kerncast(), peer.dataPath());
  }

  private Path baselineCommand() {
    return Objects.requireNonNull(baseline).resolve("bin", "kerncast").toAbsolutePath();
  }
}
