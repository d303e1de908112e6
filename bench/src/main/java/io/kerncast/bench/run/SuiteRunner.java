package io.kerncast.bench.run;

import io.kerncast.bench.report.Cell;
import io.kerncast.bench.report.Report;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.report.Row;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Proc;
import io.kerncast.linux.CpuAffinity;
import io.kerncast.linux.SystemException;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.CompletionException;
import picocli.CommandLine.Model.CommandSpec;

/**
 * Runs a suite's benchmarks and reports their results. The systems of a cell run round-robin, so
 * that a slow period of the machine affects all of them alike.
 */
public final class SuiteRunner {
  private final Report report;
  private final ProgressDisplay progress;
  private final int repeats;
  private final long started = System.nanoTime();
  private final long stolenBefore = Proc.stolenNanos();
  private boolean failed;

  public SuiteRunner(RunOptions options, Duration length, int cells) {
    CommandSpec command = Objects.requireNonNull(options.command);
    repeats = options.repeats();
    progress = new ProgressDisplay(cells);
    report = new Report(command.name(), System.out, options.json, options.html, options.svg);
    addFact(
        "Command",
        "kerncast bench "
            + String.join(" ", command.commandLine().getParseResult().originalArgs()));
    addFact(
        "Started",
        Instant.now().truncatedTo(ChronoUnit.SECONDS)
            + ", at a load average of "
            + Proc.find("loadavg", "^(\\S+)").orElse("?"));
    addFact(
        "Trials",
        repeats
            + " of "
            + length.toMillis() / 1e3
            + " s"
            + (options.quick() ? " (quick mode)" : ""));
    addFact(
        "Machine",
        "%s CPUs (%s), Linux %s"
            .formatted(
                CpuAffinity.get().cardinality(),
                Proc.find("cpuinfo", "^model name\\s*: (.*)").orElse(System.getProperty("os.arch")),
                System.getProperty("os.version")));
    for (String setting : List.of("rmem_max", "wmem_max", "netdev_max_backlog")) {
      if (Files.exists(Path.of("/proc/sys/net/core", setting))) {
        addFact("net.core." + setting, Proc.read("sys/net/core/" + setting).strip());
      }
    }
    addFact(
        "Kerncast",
        Objects.requireNonNullElse(SuiteRunner.class.getPackage().getImplementationVersion(), "?"));
  }

  public void addFact(String name, String value) {
    report.addFact(name, value);
  }

  /**
   * Measures one cell. If a system fails, its row shows the cause and the other systems continue.
   */
  public void measure(ResultTable table, List<?> keys, List<? extends Benchmark> benchmarks) {
    List<String> keyTexts = keys.stream().map(Object::toString).toList();
    String cell = table.describe(keyTexts);
    progress.beginCell(cell);
    List<Row> rows = new ArrayList<>();
    benchmarks.forEach(benchmark -> rows.add(new Row(benchmark.name(), new ArrayList<>(), "")));
    for (int round = 0; round <= repeats; round++) {
      for (int position = 0; position < benchmarks.size(); position++) {
        // Each round starts with another system, so that none is always the first.
        int i = (position + round) % benchmarks.size();
        if (rows.get(i).problem().isEmpty()) {
          progress.show(
              cell
                  + ": "
                  + benchmarks.get(i).name()
                  + (round == 0 ? ", warming up" : ", " + round + " of " + repeats));
          rows.set(i, runRound(benchmarks.get(i), round, rows.get(i)));
        }
      }
    }
    progress.endCell();
    report.add(table, new Cell(keyTexts, rows));
  }

  private Row runRound(Benchmark benchmark, int round, Row row) {
    try {
      if (round == 0) {
        benchmark.warmUp();
      } else {
        row.samples().add(benchmark.measure());
      }
      return row;
    } catch (SkippedException e) {
      return new Row(row.system(), List.of(), String.valueOf(e.getMessage()));
    } catch (IOException
        | UncheckedIOException
        | CompletionException
        | LabException
        | SystemException e) {
      failed = true;
      String cause = Objects.requireNonNullElse(e.getMessage(), e.toString());
      return new Row(
          row.system(), List.of(), "failed: " + cause.replaceAll("[\\s\\p{Cntrl}]+", " "));
    }
  }

  /** Returns the exit status. */
  public int finish() {
    double cpuNanos = (double) CpuAffinity.get().cardinality() * (System.nanoTime() - started);
    addFact(
        "Stolen by the hypervisor",
        "%.1f%% of the CPUs".formatted(100 * (Proc.stolenNanos() - stolenBefore) / cpuNanos));
    report.finish();
    return failed ? 1 : 0;
  }
}
