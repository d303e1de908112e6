package io.kerncast.bench.report;

import java.util.EnumMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;

/** What one trial found. */
public final class Sample {
  final Map<Metric, Double> values = new EnumMap<>(Metric.class);
  final Set<String> remarks = new LinkedHashSet<>();

  /** A value that is not finite, such as the latency of nothing, is left out. */
  public Sample put(Metric metric, double value) {
    if (Double.isFinite(value)) {
      values.put(metric, value);
    }
    return this;
  }

  /** Takes over some of another's values. */
  public Sample take(Sample other, Metric... metrics) {
    for (Metric metric : metrics) {
      put(metric, other.values.getOrDefault(metric, Double.NaN));
    }
    return this;
  }

  public Sample withRemarksOf(Sample other) {
    remarks.addAll(other.remarks);
    return this;
  }

  public Sample remark(String text) {
    remarks.add(text);
    return this;
  }
}
