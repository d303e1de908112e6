package io.kerncast.bench.report;

import static java.util.stream.Collectors.joining;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** One measurement over a grid. It gains its cells as they are measured. */
public final class Table {
  final String id;
  final String title;
  final List<String> keys;
  final List<Cell> cells = new ArrayList<>();
  List<Metric> compared = List.of();
  List<Metric> others = List.of();
  boolean mapsWinners;

  /** The keys name the grid's dimensions. Plots run along the last that has several numbers. */
  public Table(String id, String title, String... keys) {
    this.id = id;
    this.title = title;
    this.keys = List.of(keys);
  }

  /** These get their range, a ratio and plots. */
  public Table comparing(Metric... metrics) {
    compared = List.of(metrics);
    return this;
  }

  public Table showing(Metric... metrics) {
    others = List.of(metrics);
    return this;
  }

  /** For a table with two keys. */
  public Table withWinners() {
    mapsWinners = true;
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
    List<String> words =
        new ArrayList<>(keys.stream().map(key -> key.toUpperCase(Locale.ROOT)).toList());
    words.add("SYSTEM");
    compared.forEach(metric -> words.addAll(List.of(metric.heading, "MIN-MAX", "RATIO")));
    others.forEach(metric -> words.add(metric.heading));
    return words;
  }

  /** One word for each heading; for a row without figures, only up to the system. */
  List<String> words(Cell cell, Row row) {
    List<String> words = new ArrayList<>(cell.keys());
    words.add(row.system());
    if (!row.problem().isEmpty()) {
      return words;
    }
    for (Metric metric : compared) {
      words.add(value(row, metric));
      words.add(
          row.figure(metric)
              .map(it -> metric.format(it.min()) + "-" + metric.format(it.max()))
              .orElse("-"));
      words.add(cell.ratio(row, metric).map(ratio -> Metric.number(ratio) + "x").orElse("-"));
    }
    others.forEach(metric -> words.add(value(row, metric)));
    return words;
  }

  private static String value(Row row, Metric metric) {
    return row.figure(metric).map(it -> metric.format(it.value())).orElse("-");
  }

  /** The map of who wins where, as lines of words. The first line and column are headings. */
  List<List<String>> winners(Metric metric) {
    List<List<String>> lines = new ArrayList<>();
    lines.add(
        Stream.concat(Stream.of(keys.get(1) + " \\ " + keys.get(0)), values(0).stream()).toList());
    for (String down : values(1)) {
      List<String> line = new ArrayList<>(List.of(down));
      for (String across : values(0)) {
        line.add(
            cells.stream()
                .filter(cell -> cell.keys().equals(List.of(across, down)))
                .map(cell -> cell.winner(metric))
                .findFirst()
                .orElse("-"));
      }
      lines.add(line);
    }
    return lines;
  }
}
