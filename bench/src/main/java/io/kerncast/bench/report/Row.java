package io.kerncast.bench.report;

import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.stream.Stream;

/**
 * One system's repeats in one cell.
 *
 * @param problem why the system has no results, or empty
 */
public record Row(String system, List<Sample> samples, String problem) {
  /** One metric's aggregate and range over the repeats. */
  record Summary(double value, double min, double max) {}

  double[] values(Metric metric) {
    return samples.stream()
        .map(each -> each.values.get(metric))
        .filter(Objects::nonNull)
        .mapToDouble(Double::doubleValue)
        .toArray();
  }

  Optional<Summary> summary(Metric metric) {
    double[] sorted = Arrays.stream(values(metric)).sorted().toArray();
    return sorted.length == 0
        ? Optional.empty()
        : Optional.of(new Summary(metric.aggregate(sorted), sorted[0], sorted[sorted.length - 1]));
  }

  boolean lostAny() {
    return Stream.of(Metric.LOST, Metric.UNSENT)
        .flatMap(metric -> summary(metric).stream())
        .anyMatch(lost -> lost.value() > 0);
  }

  List<String> remarks() {
    return samples.stream().flatMap(each -> each.remarks.stream()).distinct().toList();
  }
}
