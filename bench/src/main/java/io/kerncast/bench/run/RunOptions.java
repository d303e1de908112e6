package io.kerncast.bench.run;

import static io.kerncast.lab.LabException.require;

import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/**
 * The options that the measuring suites share, such as the length of a trial and the output files.
 */
public final class RunOptions {
  @Spec(Spec.Target.MIXEE)
  @Nullable CommandSpec command;

  @Option(
      names = "--quick",
      description = "A small grid and one short trial each: a first look, not a figure.")
  private boolean quick;

  @Option(
      names = "--seconds",
      paramLabel = "S",
      description =
          "The length of a trial, from 0.05 to 600. Default: 1, or 5 for psmark and roundtrip.")
  private @Nullable Double seconds;

  @Option(
      names = "--repeats",
      paramLabel = "N",
      description = "Trials for each figure, 1 to 99. Default: 3.")
  private @Nullable Integer repeats;

  @Option(names = "--json", paramLabel = "FILE", description = "Also write the results as JSON.")
  @Nullable Path json;

  @Option(names = "--html", paramLabel = "FILE", description = "Also write a page with plots.")
  @Nullable Path html;

  @Option(names = "--svg", paramLabel = "FOLDER", description = "Also write each plot as a file.")
  @Nullable Path svg;

  public boolean quick() {
    return quick;
  }

  public Duration length(double defaultSeconds) {
    double chosen = seconds != null ? seconds : quick ? defaultSeconds / 5 : defaultSeconds;
    require(chosen >= 0.05 && chosen <= 600, "--seconds must be from 0.05 to 600");
    return Duration.ofNanos(Math.round(chosen * 1e9));
  }

  /** How long code runs before it is measured, for the JIT compilers' sake. */
  public Duration warmUp() {
    return Duration.ofMillis(quick ? 200 : 1000);
  }

  int repeats() {
    int chosen = repeats != null ? repeats : quick ? 1 : 3;
    require(chosen >= 1 && chosen <= 99, "--repeats must be from 1 to 99");
    return chosen;
  }

  /** One dimension of a grid: what the user gave, or else the default for this mode. */
  public <T> List<T> choose(@Nullable List<T> given, List<T> fullDefault, List<T> quickDefault) {
    require(given == null || !given.isEmpty(), "a list needs at least one value");
    return given != null ? given.stream().distinct().toList() : quick ? quickDefault : fullDefault;
  }

  public static List<Integer> requireRange(String option, List<Integer> values, int min, int max) {
    require(
        values.stream().allMatch(value -> value >= min && value <= max),
        option + " must be from " + min + " to " + max);
    return values;
  }
}
