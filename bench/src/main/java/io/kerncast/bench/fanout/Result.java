package io.kerncast.bench.fanout;

import java.util.List;
import java.util.Locale;

/**
 * One contender's trials at one workload.
 *
 * @param ownCopies of all their copies, those that the path under test made
 */
record Result(Workload workload, String contender, List<Trial> trials, long ownCopies) {
  private static final String COLUMNS = "%11s  %-12s  %11s  %13s  %8s  %8s  %7s";

  static final String HEADING =
      COLUMNS.formatted(
          "SUBSCRIBERS", "PATH", "NS/DELIVERY", "MIN-MAX", "VS RELAY", "LOST", "ON PATH");

  double medianNanos() {
    double[] sorted = sortedNanos();
    return (sorted[(sorted.length - 1) / 2] + sorted[sorted.length / 2]) / 2;
  }

  private double[] sortedNanos() {
    return trials.stream().mapToDouble(Trial::nanosPerDelivery).sorted().toArray();
  }

  String range() {
    double[] sorted = sortedNanos();
    return Math.round(sorted[0]) + "-" + Math.round(sorted[sorted.length - 1]);
  }

  private long expected() {
    return trials.stream().mapToLong(Trial::expected).sum();
  }

  long lost() {
    return expected() - trials.stream().mapToLong(Trial::delivered).sum();
  }

  String onPath() {
    return 100 * ownCopies / expected() + "%";
  }

  String row(Result baseline) {
    return COLUMNS.formatted(
        workload.subscribers(),
        contender,
        Math.round(medianNanos()),
        range(),
        String.format(Locale.ROOT, "1/%.1f", baseline.medianNanos() / medianNanos()),
        lost(),
        onPath());
  }
}
