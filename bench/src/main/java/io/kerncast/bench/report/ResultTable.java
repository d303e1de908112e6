package io.kerncast.bench.report;

import static java.util.stream.Collectors.joining;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * The results of one measurement over a grid of parameters. Cells are added as they are measured.
 */
public final class ResultTable {
  final String id;
  final String title;
  final List<String> keys;
  final List<Cell> cells = new ArrayList<>();
  List<Metric> compared = List.of();
  List<Metric> others = List.of();
  boolean showsWinners;

  /**
   * The keys name the grid's parameters. The last one with several numeric values is the plots' x
   * axis.
   */
  public ResultTable(String id, String title, String... keys) {
    this.id = id;
    this.title = title;
    this.keys = List.of(keys);
  }

  /** Sets the main metrics, which are shown with their range, a ratio and plots. */
  public ResultTable comparing(Metric... metrics) {
    compared = List.of(metrics);
    return this;
  }

  public ResultTable showing(Metric... metrics) {
    others = List.of(metrics);
    return this;
  }

  /** Adds a matrix of each cell's winner. The table must have exactly two keys. */
  public ResultTable withWinners() {
    showsWinners = true;
    return this;
  }

  /** Names one cell. */
  public String describe(List<String> values) {
    return IntStream.range(0, keys.size())
        .mapToObj(i -> ", " + keys.get(i) + " " + values.get(i))
        .collect(joining("", id, ""));
  }

  List<String> values(int key) {
    return cells.stream().map(cell -> cell.keys().get(key)).distinct().toList();
  }

  List<String> headings() {
    List<String> texts =
        new ArrayList<>(keys.stream().map(key -> key.toUpperCase(Locale.ROOT)).toList());
    texts.add("SYSTEM");
    compared.forEach(metric -> texts.addAll(List.of(metric.heading, "MIN-MAX", "RATIO")));
    others.forEach(metric -> texts.add(metric.heading));
    return texts;
  }

  /** Returns one text for each heading. A row without results stops after the system's name. */
  List<String> formatRow(Cell cell, Row row) {
    List<String> texts = new ArrayList<>(cell.keys());
    texts.add(row.system());
    if (!row.problem().isEmpty()) {
      return texts;
    }
    for (Metric metric : compared) {
      texts.add(value(row, metric));
      texts.add(
          row.summary(metric)
              .map(it -> metric.format(it.min()) + "-" + metric.format(it.max()))
              .orElse("-"));
      texts.add(cell.ratio(row, metric).map(ratio -> Metric.number(ratio) + "x").orElse("-"));
    }
    others.forEach(metric -> texts.add(value(row, metric)));
    return texts;
  }

  private static String value(Row row, Metric metric) {
    return row.summary(metric).map(it -> metric.format(it.value())).orElse("-");
  }

  /** Returns the matrix of winners. Its first row and column are headings. */
  List<List<String>> winners(Metric metric) {
    List<List<String>> lines = new ArrayList<>();
    lines.add(
        Stream.concat(Stream.of(keys.get(1) + " \\ " + keys.get(0)), values(0).stream()).toList());
    for (String rowKey : values(1)) {
      List<String> line = new ArrayList<>(List.of(rowKey));
      for (String columnKey : values(0)) {
        line.add(
            cells.stream()
                .filter(cell -> cell.keys().equals(List.of(columnKey, rowKey)))
                .map(cell -> cell.winner(metric))
                .findFirst()
                .orElse("-"));
      }
      lines.add(line);
    }
    return lines;
  }
}
