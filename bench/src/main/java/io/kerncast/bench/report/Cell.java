package io.kerncast.bench.report;

import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/** One combination of a table's parameters, with a row for each system. */
public record Cell(List<String> keys, List<Row> rows) {
  /** Returns a row's value divided by the first row's. */
  Optional<Double> ratio(Row row, Metric metric) {
    return rows.getFirst()
        .summary(metric)
        .filter(first -> first.value() > 0)
        .flatMap(first -> row.summary(metric).map(own -> own.value() / first.value()));
  }

  /**
   * Names the best system that lost nothing. A tilde is appended if its range overlaps the
   * runner-up's.
   */
  String winner(Metric metric) {
    double sign = metric.moreIsBetter() ? -1 : 1;
    List<Row> ranked =
        rows.stream()
            .filter(row -> !row.lostAny() && row.summary(metric).isPresent())
            .sorted(
                Comparator.comparingDouble(row -> sign * row.summary(metric).orElseThrow().value()))
            .toList();
    if (ranked.size() < 2) {
      return ranked.isEmpty() ? "-" : ranked.getFirst().system();
    }
    Row.Summary best = ranked.get(0).summary(metric).orElseThrow();
    Row.Summary next = ranked.get(1).summary(metric).orElseThrow();
    return ranked.getFirst().system()
        + (best.max() >= next.min() && next.max() >= best.min() ? "~" : "");
  }
}
