package io.kerncast.bench.report;

import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/** One point of a table's grid, with a row for each system. */
public record Cell(List<String> keys, List<Row> rows) {
  /** A row's figure divided by the first row's. */
  Optional<Double> ratio(Row row, Metric metric) {
    return rows.getFirst()
        .figure(metric)
        .filter(first -> first.value() > 0)
        .flatMap(first -> row.figure(metric).map(own -> own.value() / first.value()));
  }

  /** The best of those that lost nothing. A tilde says that its range overlaps the next one's. */
  String winner(Metric metric) {
    double sign = metric.moreIsBetter() ? -1 : 1;
    List<Row> ranked =
        rows.stream()
            .filter(row -> !row.lostAny() && row.figure(metric).isPresent())
            .sorted(
                Comparator.comparingDouble(row -> sign * row.figure(metric).orElseThrow().value()))
            .toList();
    if (ranked.size() < 2) {
      return ranked.isEmpty() ? "-" : ranked.getFirst().system();
    }
    Row.Figure best = ranked.get(0).figure(metric).orElseThrow();
    Row.Figure next = ranked.get(1).figure(metric).orElseThrow();
    return ranked.getFirst().system()
        + (best.max() >= next.min() && next.max() >= best.min() ? "~" : "");
  }
}
