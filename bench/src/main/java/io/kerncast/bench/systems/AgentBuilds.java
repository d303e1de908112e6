package io.kerncast.bench.systems;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.systems.MeasuredAgent.AgentVariant;
import io.kerncast.lab.Lab;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Objects;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/**
 * The {@code --baseline} option, which adds the agent of another Kerncast build to a comparison.
 */
public final class AgentBuilds {
  private static final List<PubSubSystem> BASELINE_ROWS =
      List.of(PubSubSystem.BASELINE, PubSubSystem.BASELINE_TC);

  @Option(
      names = "--baseline",
      paramLabel = "FOLDER",
      description =
          "The dist folder of another build. Its agent runs as the systems baseline and baseline-tc.")
  private @Nullable Path baseline;

  /** Adds the other build's rows, unless the chosen systems already name one of them. */
  public List<PubSubSystem> withBaseline(List<PubSubSystem> chosen) {
    boolean named = chosen.stream().anyMatch(PubSubSystem::isBaseline);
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

  public AgentVariant variant(PubSubSystem system) {
    return new AgentVariant(
        system.isBaseline() ? baselineCommand().toString() : Lab.kerncast(), system.dataPath());
  }

  private Path baselineCommand() {
    return Objects.requireNonNull(baseline).resolve("bin", "kerncast").toAbsolutePath();
  }
}
