package io.kerncast.bench.report;

import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.List;
import java.util.stream.DoubleStream;

/** Maps values to pixels on a logarithmic scale. */
record LogAxis(double low, double high, double from, double to) {
  /** Returns an axis with a margin around the values, which must all be above zero. */
  static LogAxis around(DoubleStream values, double from, double to) {
    DoubleSummaryStatistics all = values.summaryStatistics();
    return new LogAxis(all.getMin() / 1.5, all.getMax() * 1.5, from, to);
  }

  long pixel(double value) {
    return Math.round(
        from + (to - from) * Math.log(Math.max(value, low) / low) / Math.log(high / low));
  }

  List<Double> ticks() {
    List<Double> ticks = new ArrayList<>();
    for (double power = Math.floor(Math.log10(low)); Math.pow(10, power) <= high; power++) {
      for (int step : high / low > 300 ? List.of(1) : List.of(1, 2, 5)) {
        ticks.add(step * Math.pow(10, power));
      }
    }
    return ticks.stream().filter(tick -> tick >= low && tick <= high).toList();
  }

  static String label(double value) {
    if (value >= 1e6) {
      return Metric.number(value / 1e6) + "M";
    }
    return value >= 1e4 ? Metric.number(value / 1e3) + "k" : Metric.number(value);
  }
}
