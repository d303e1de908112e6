package io.kerncast.bench.report;

import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.json.JsonWriteFeature;
import com.fasterxml.jackson.databind.json.JsonMapper;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import java.io.UncheckedIOException;
import java.util.Arrays;
import java.util.Optional;

/** Formats a report as JSON, with the value of every repeat. Users' scripts read this format. */
final class JsonReport {
  private static final int VERSION = 1;

  private static final JsonMapper MAPPER =
      JsonMapper.builder().enable(JsonWriteFeature.ESCAPE_NON_ASCII).build();

  private JsonReport() {}

  static String of(Report report) {
    ObjectNode json = MAPPER.createObjectNode().put("version", VERSION).put("suite", report.suite);
    ObjectNode facts = json.putObject("facts");
    report.facts.forEach(facts::put);
    ArrayNode tables = json.putArray("tables");
    report.tables.forEach(table -> tables.add(table(table)));
    try {
      return MAPPER.writeValueAsString(json) + "\n";
    } catch (JsonProcessingException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static ObjectNode table(ResultTable table) {
    ObjectNode json = MAPPER.createObjectNode().put("id", table.id).put("title", table.title);
    ArrayNode cells = json.putArray("cells");
    table.cells.forEach(cell -> cells.add(cell(table, cell)));
    return json;
  }

  private static ObjectNode cell(ResultTable table, Cell cell) {
    ObjectNode json = MAPPER.createObjectNode();
    for (int i = 0; i < table.keys.size(); i++) {
      json.put(table.keys.get(i), cell.keys().get(i));
    }
    ArrayNode rows = json.putArray("rows");
    cell.rows().forEach(row -> rows.add(row(table, cell, row)));
    if (table.showsWinners) {
      ObjectNode winners = json.putObject("winners");
      table.compared.forEach(metric -> winners.put(metric.id(), cell.winner(metric)));
    }
    return json;
  }

  private static ObjectNode row(ResultTable table, Cell cell, Row row) {
    ObjectNode json = MAPPER.createObjectNode().put("system", row.system());
    if (!row.problem().isEmpty()) {
      return json.put("problem", row.problem());
    }
    json.set("metrics", metrics(table, cell, row));
    ArrayNode remarks = json.putArray("remarks");
    row.remarks().forEach(remarks::add);
    return json;
  }

  private static ObjectNode metrics(ResultTable table, Cell cell, Row row) {
    ObjectNode json = MAPPER.createObjectNode();
    for (Metric metric : Metric.values()) {
      Optional<Row.Summary> summary = row.summary(metric);
      if (summary.isPresent()) {
        ObjectNode entry = json.putObject(metric.id()).put("value", summary.get().value());
        ArrayNode repeats = entry.putArray("repeats");
        Arrays.stream(row.values(metric)).forEach(repeats::add);
        if (table.compared.contains(metric)) {
          cell.ratio(row, metric).ifPresent(ratio -> entry.put("ratio", ratio));
        }
      }
    }
    return json;
  }
}
