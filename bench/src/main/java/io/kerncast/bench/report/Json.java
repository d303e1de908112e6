package io.kerncast.bench.report;

import static java.util.stream.Collectors.joining;

import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A report for programs, with every repeat's value. */
final class Json {
  private static final int VERSION = 1;

  private Json() {}

  static String of(Report report) {
    return write(
            object(
                "version",
                VERSION,
                "suite",
                report.suite,
                "facts",
                report.facts,
                "tables",
                report.tables.stream().map(Json::table).toList()))
        + "\n";
  }

  private static Object table(Table table) {
    return object(
        "id",
        table.id,
        "title",
        table.title,
        "cells",
        table.cells.stream().map(cell -> cell(table, cell)).toList());
  }

  private static Object cell(Table table, Cell cell) {
    Map<Object, Object> fields = object();
    for (int i = 0; i < table.keys.size(); i++) {
      fields.put(table.keys.get(i), cell.keys().get(i));
    }
    fields.put("rows", cell.rows().stream().map(row -> row(table, cell, row)).toList());
    if (table.mapsWinners) {
      Map<Object, Object> winners = object();
      table.compared.forEach(metric -> winners.put(metric.id(), cell.winner(metric)));
      fields.put("winners", winners);
    }
    return fields;
  }

  private static Object row(Table table, Cell cell, Row row) {
    Map<Object, Object> metrics = object();
    for (Metric metric : Metric.values()) {
      Optional<Row.Figure> figure = row.figure(metric);
      if (figure.isPresent()) {
        Map<Object, Object> fields =
            object(
                "value",
                figure.get().value(),
                "repeats",
                Arrays.stream(row.values(metric)).boxed().toList());
        if (table.compared.contains(metric)) {
          cell.ratio(row, metric).ifPresent(ratio -> fields.put("ratio", ratio));
        }
        metrics.put(metric.id(), fields);
      }
    }
    return row.problem().isEmpty()
        ? object("system", row.system(), "metrics", metrics, "remarks", row.remarks())
        : object("system", row.system(), "problem", row.problem());
  }

  private static Map<Object, Object> object(Object... namesAndValues) {
    Map<Object, Object> fields = new LinkedHashMap<>();
    for (int i = 0; i < namesAndValues.length; i += 2) {
      fields.put(namesAndValues[i], namesAndValues[i + 1]);
    }
    return fields;
  }

  private static String write(Object value) {
    return switch (value) {
      case Map<?, ?> map ->
          map.entrySet().stream()
              .map(field -> write(field.getKey()) + ":" + write(field.getValue()))
              .collect(joining(",", "{", "}"));
      case List<?> list -> list.stream().map(Json::write).collect(joining(",", "[", "]"));
      case Number number -> number.toString();
      default ->
          value
              .toString()
              .chars()
              .mapToObj(
                  c ->
                      c < ' ' || c > '~' || c == '"' || c == '\\'
                          ? "\\u%04x".formatted(c)
                          : Character.toString(c))
              .collect(joining("", "\"", "\""));
    };
  }
}
