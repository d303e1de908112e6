package io.kerncast.bench.report;

import static java.util.stream.Collectors.joining;

import java.util.List;
import java.util.stream.IntStream;

/** Tables for a terminal. Widths are fixed, since rows are printed before later ones are known. */
final class Text {
  private Text() {}

  static String heading(Table table) {
    return line(table, table.headings()) + "\n";
  }

  static String rows(Table table, Cell cell) {
    StringBuilder text = new StringBuilder();
    for (Row row : cell.rows()) {
      text.append((line(table, table.words(cell, row)) + "  " + row.problem()).stripTrailing())
          .append('\n');
      row.remarks().forEach(remark -> text.append("    ^ ").append(remark).append('\n'));
    }
    return text.toString();
  }

  private static String line(Table table, List<String> words) {
    List<String> headings = table.headings();
    return IntStream.range(0, words.size())
        .mapToObj(i -> ("%" + width(headings.get(i)) + "s").formatted(words.get(i)))
        .collect(joining("  "));
  }

  private static int width(String heading) {
    return switch (heading) {
      case "SYSTEM" -> -17;
      case "MIN-MAX" -> 15;
      case "WORKLOAD" -> -14;
      default -> Math.max(7, heading.length());
    };
  }

  static String winners(Table table) {
    StringBuilder text = new StringBuilder();
    for (Metric metric : table.compared) {
      text.append("\n%s: the best %s\n".formatted(metric.meaning, Report.WINNERS_LEGEND));
      for (List<String> line : table.winners(metric)) {
        text.append(line.stream().map("%-21s"::formatted).collect(joining()).stripTrailing())
            .append('\n');
      }
    }
    return text.toString();
  }
}
