package io.kerncast.bench.run;

import io.kerncast.bench.report.Cell;
import io.kerncast.bench.report.Report;
import io.kerncast.bench.report.Row;
import io.kerncast.bench.report.Table;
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

/** Runs a cell's systems in turns, so that a slow spell of the machine falls on all alike. */
public final class Runner {
  private final Report report;
  private final Progress progress;
  private final int repeats;
  private final long started = System.nanoTime();
  private final long stolenBefore = Proc.stolenNanos();
  private boolean failed;

  public Runner(RunOptions options, Duration length, int cells) {
    CommandSpec command = Objects.requireNonNull(options.command);
    repeats = options.repeats();
    progress = new Progress(cells);
    report = new Report(command.name(), System.out, options.json, options.html, options.svg);
    note(
        "Command",
        "kerncast bench "
            + String.join(" ", command.commandLine().getParseResult().originalArgs()));
    note(
        "Started",
        Instant.now().truncatedTo(ChronoUnit.SECONDS)
            + ", at a load average of "
            + Proc.find("loadavg", "^(\\S+)").orElse("?"));
    note(
        "Trials",
        repeats
            + " of "
            + length.toMillis() / 1e3
            + " s"
            + (options.quick() ? " (quick mode)" : ""));
    note(
        "Machine",
        "%s CPUs (%s), Linux %s"
            .formatted(
                CpuAffinity.get().cardinality(),
                Proc.find("cpuinfo", "^model name\\s*: (.*)").orElse(System.getProperty("os.arch")),
                System.getProperty("os.version")));
    for (String setting : List.of("rmem_max", "wmem_max", "netdev_max_backlog")) {
      if (Files.exists(Path.of("/proc/sys/net/core", setting))) {
        note("net.core." + setting, Proc.read("sys/net/core/" + setting).strip());
      }
    }
    note(
        "Kerncast",
        Objects.requireNonNullElse(Runner.class.getPackage().getImplementationVersion(), "?"));
  }

  public void note(String name, String value) {
    report.note(name, value);
  }

  /** A system that fails has the cause in its row, and the others go on. */
  public void measure(Table table, List<?> keys, List<? extends Entrant> entrants) {
    List<String> words = keys.stream().map(Object::toString).toList();
    String cell = table.describe(words);
    progress.beginCell(cell);
    List<Row> rows = new ArrayList<>();
    entrants.forEach(entrant -> rows.add(new Row(entrant.name(), new ArrayList<>(), "")));
    for (int round = 0; round <= repeats; round++) {
      for (int turn = 0; turn < entrants.size(); turn++) {
        // Each round starts with another system, so that none is always the first.
        int i = (turn + round) % entrants.size();
        if (rows.get(i).problem().isEmpty()) {
          progress.show(
              cell
                  + ": "
                  + entrants.get(i).name()
                  + (round == 0 ? ", warming up" : ", " + round + " of " + repeats));
          rows.set(i, take(entrants.get(i), round, rows.get(i)));
        }
      }
    }
    progress.endCell();
    report.add(table, new Cell(words, rows));
  }

  private Row take(Entrant entrant, int round, Row row) {
    try {
      if (round == 0) {
        entrant.warmUp();
      } else {
        row.samples().add(entrant.measure());
      }
      return row;
    } catch (NotRun e) {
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
    note(
        "Stolen by the hypervisor",
        "%.1f%% of the CPUs".formatted(100 * (Proc.stolenNanos() - stolenBefore) / cpuNanos));
    report.finish();
    return failed ? 1 : 0;
  }
}
