package io.kerncast.bench.report;

import static java.util.stream.Collectors.joining;

import java.util.List;
import java.util.stream.IntStream;

/**
 * Formats tables for a terminal. Column widths are fixed, since rows are printed before later ones
 * are known.
 */
final class TextReport {
  private TextReport() {}

  static String heading(ResultTable table) {
    return line(table, table.headings()) + "\n";
  }

  static String rows(ResultTable table, Cell cell) {
    StringBuilder text = new StringBuilder();
    for (Row row : cell.rows()) {
      text.append((line(table, table.formatRow(cell, row)) + "  " + row.problem()).stripTrailing())
          .append('\n');
      row.remarks().forEach(remark -> text.append("    ^ ").append(remark).append('\n'));
    }
    return text.toString();
  }

  private static String line(ResultTable table, List<String> texts) {
    List<String> headings = table.headings();
    return IntStream.range(0, texts.size())
        .mapToObj(i -> ("%" + width(headings.get(i)) + "s").formatted(texts.get(i)))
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

  static String winners(ResultTable table) {
    StringBuilder text = new StringBuilder();
    for (Metric metric : table.compared) {
      text.append("\n%s: the best %s\n".formatted(metric.description, Report.WINNERS_LEGEND));
      for (List<String> line : table.winners(metric)) {
        text.append(line.stream().map("%-21s"::formatted).collect(joining()).stripTrailing())
            .append('\n');
      }
    }
    return text.toString();
  }
}
