package io.kerncast.bench.report;

import io.kerncast.lab.LabException;
import java.io.IOException;
import java.io.PrintStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Collects a suite's results. Each cell is printed and saved at once, so an interrupted run keeps
 * what it has measured.
 */
public final class Report {
  static final String LEGEND =
      "A figure is the median of the repeats; counts are totals, and maxima and shares the worst."
          + " RATIO is the row's figure divided by that of the cell's first row.";
  static final String WINNERS_LEGEND =
      "of those that lost nothing (~: within the next one's range)";

  final String suite;
  final Map<String, String> facts = new LinkedHashMap<>();
  final List<ResultTable> tables = new ArrayList<>();
  private final PrintStream out;
  private final @Nullable Path json;
  private final @Nullable Path html;
  private final @Nullable Path svg;

  /** Writes the files at once, so that a bad path fails before anything is measured. */
  public Report(
      String suite, PrintStream out, @Nullable Path json, @Nullable Path html, @Nullable Path svg) {
    this.svg = svg;
    this.suite = suite;
    this.out = out;
    this.json = json;
    this.html = html;
    LabException.require(svg == null || Files.isDirectory(svg), svg + " is not a folder");
    save();
  }

  /** Records a condition of the run, such as the machine or a system's version. */
  public void addFact(String name, String value) {
    facts.put(name, value);
  }

  public void add(ResultTable table, Cell cell) {
    if (!tables.contains(table)) {
      tables.add(table);
      out.print("\n" + table.title + "\n" + TextReport.heading(table));
    }
    table.cells.add(cell);
    out.print(TextReport.rows(table, cell));
    save();
  }

  public void finish() {
    tables.stream()
        .filter(table -> table.showsWinners)
        .map(TextReport::winners)
        .forEach(out::print);
    out.println("\n" + LEGEND);
    facts.forEach((name, value) -> out.println(name + ": " + value));
    save();
    // Plots are saved last, because their file names depend on the whole grid.
    if (svg != null) {
      savePlots(svg);
    }
  }

  private void save() {
    if (json != null) {
      write(json, JsonReport.of(this));
    }
    if (html != null) {
      write(html, HtmlReport.of(this));
    }
  }

  private void savePlots(Path folder) {
    PlotRenderer renderer = new PlotRenderer(tables);
    for (ResultTable table : tables) {
      for (Plot plot : renderer.of(table)) {
        String name = String.join("-", suite, table.id, plot.metric().heading, plot.facet());
        write(
            folder.resolve(name.toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9_.]+", "-") + ".svg"),
            plot.svg());
      }
    }
  }

  private static void write(Path file, String text) {
    try {
      Files.writeString(file, text);
    } catch (IOException e) {
      throw new LabException("cannot write " + file + " (" + e + ")");
    }
  }
}
