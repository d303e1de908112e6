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
 * A suite's results. Each cell is printed and saved as it comes, so an interrupted run keeps them.
 */
public final class Report {
  static final String LEGEND =
      "A figure is the median of the repeats; counts are totals, and maxima and shares the worst."
          + " RATIO is the row's figure divided by that of the cell's first row.";
  static final String WINNERS_LEGEND =
      "of those that lost nothing (~: within the next one's range)";

  final String suite;
  final Map<String, String> facts = new LinkedHashMap<>();
  final List<Table> tables = new ArrayList<>();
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

  /** A condition of the run. */
  public void note(String name, String value) {
    facts.put(name, value);
  }

  public void add(Table table, Cell cell) {
    if (!tables.contains(table)) {
      tables.add(table);
      out.print("\n" + table.title + "\n" + Text.heading(table));
    }
    table.cells.add(cell);
    out.print(Text.rows(table, cell));
    save();
  }

  public void finish() {
    tables.stream().filter(table -> table.mapsWinners).map(Text::winners).forEach(out::print);
    out.println("\n" + LEGEND);
    facts.forEach((name, value) -> out.println(name + ": " + value));
    save();
    // Only now, since a plot's name depends on the whole grid.
    if (svg != null) {
      savePlots(svg);
    }
  }

  private void save() {
    if (json != null) {
      write(json, Json.of(this));
    }
    if (html != null) {
      write(html, Html.of(this));
    }
  }

  private void savePlots(Path folder) {
    Plots plots = new Plots(tables);
    for (Table table : tables) {
      for (Figure figure : plots.of(table)) {
        String name = String.join("-", suite, table.id, figure.metric().heading, figure.facet());
        write(
            folder.resolve(name.toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9_.]+", "-") + ".svg"),
            figure.svg());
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
