package io.kerncast.cli;

import io.kerncast.client.inquiry.Inquirer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;

/** Aligns rows of text in columns, and replaces the control characters in them. */
final class ColumnTable {
  private static final int GAP = 3;

  private final List<List<String>> rows = new ArrayList<>();
  private final int[] widths;

  ColumnTable(int columns) {
    widths = new int[columns];
  }

  void add(Object... cells) {
    List<String> row =
        Arrays.stream(cells).map(cell -> Inquirer.printable(cell.toString())).toList();
    rows.add(row);
    for (int i = 0; i < row.size(); i++) {
      widths[i] = Math.max(widths[i], row.get(i).length());
    }
  }

  List<String> lines() {
    return rows.stream().map(this::line).toList();
  }

  private String line(List<String> row) {
    StringBuilder line = new StringBuilder();
    for (int i = 0; i < row.size() - 1; i++) {
      line.append(row.get(i)).repeat(' ', widths[i] + GAP - row.get(i).length());
    }
    return line.append(row.getLast()).toString();
  }
}
