package io.kerncast.bench.report;

import java.util.EnumMap;
import java.util.LinkedHashSet;
import java.util.Map;
import java.util.Set;

/** The values and remarks of one repeat. */
public final class Sample {
  final Map<Metric, Double> values = new EnumMap<>(Metric.class);
  final Set<String> remarks = new LinkedHashSet<>();

  /**
   * Records a value. One that is not finite, such as the mean latency of no messages, is left out.
   */
  public Sample put(Metric metric, double value) {
    if (Double.isFinite(value)) {
      values.put(metric, value);
    }
    return this;
  }

  /** Copies the given metrics from another sample. */
  public Sample copyFrom(Sample other, Metric... metrics) {
    for (Metric metric : metrics) {
      put(metric, other.values.getOrDefault(metric, Double.NaN));
    }
    return this;
  }

  public Sample addRemarksOf(Sample other) {
    remarks.addAll(other.remarks);
    return this;
  }

  public Sample remark(String text) {
    remarks.add(text);
    return this;
  }
}
