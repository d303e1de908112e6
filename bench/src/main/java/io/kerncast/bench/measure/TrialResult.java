package io.kerncast.bench.measure;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import java.time.Duration;
import java.util.LongSummaryStatistics;
import java.util.function.DoubleUnaryOperator;
import java.util.function.ToLongFunction;
import org.HdrHistogram.Histogram;

/**
 * The figures of one trial. A rate is the number of arrivals divided by the time until the last
 * one.
 */
public record TrialResult(Sample sample, boolean lossless, double publishesPerSecond) {
  static TrialResult of(Trial trial, long start, Duration length, long busyNanos) {
    Histogram latencies = SubscriberStats.histogram();
    long sent = trial.sent.get();
    long delivered = 0;
    for (SubscriberStats stats : trial.subscriberStats) {
      long messages = stats.messages();
      require(messages <= sent, "a subscriber got " + messages + " messages of " + sent);
      require(
          messages < sent || stats.bytes == trial.sentBytes.get(),
          "messages changed their size on the way");
      require(
          messages < sent || stats.timestampSum == trial.timestampSum.get(),
          "a subscriber got one message twice, and another not at all");
      delivered += messages;
      latencies.add(stats.latencies);
    }
    long expected = sent * trial.subscriberStats.size();
    long nanos = Math.max(length.toNanos(), of(trial, stats -> stats.lastArrival).getMax() - start);
    double perSecond = delivered * 1e9 / nanos;
    Sample sample =
        new Sample()
            .put(Metric.PUBLISHED, (double) sent)
            .put(Metric.DELIVERED, (double) delivered)
            .put(Metric.LOST, (double) (expected - delivered))
            .put(Metric.UNSENT, (double) trial.unsent.get())
            .put(Metric.LOST_PERCENT, 100.0 * (expected - delivered) / expected)
            .put(Metric.PUBLISHES_PER_SECOND, sent * 1e9 / nanos)
            .put(Metric.DELIVERIES_PER_SECOND, perSecond)
            .put(
                Metric.MEGABYTES_PER_SECOND, of(trial, stats -> stats.bytes).getSum() * 1e3 / nanos)
            .put(Metric.MACHINE_NS_PER_DELIVERY, (double) busyNanos / delivered);
    if (delivered > 0) {
      long max = of(trial, stats -> stats.latencyMax).getMax();
      DoubleUnaryOperator micros =
          percent -> Math.min(max, latencies.getValueAtPercentile(percent)) / 1e3;
      sample
          .put(
              Metric.MEAN_US,
              of(trial, stats -> stats.latencySum).getSum() / 1e3 / latencies.getTotalCount())
          .put(Metric.P50_US, micros.applyAsDouble(50))
          .put(Metric.P90_US, micros.applyAsDouble(90))
          .put(Metric.P95_US, micros.applyAsDouble(95))
          .put(Metric.P99_US, micros.applyAsDouble(99))
          .put(Metric.MAX_US, max / 1e3)
          .put(Metric.VARIATION_US, micros.applyAsDouble(99) - latencies.getMinValue() / 1e3)
          .put(
              Metric.JITTER_US,
              of(trial, stats -> stats.jitterSum).getSum()
                  / 1e3
                  / of(trial, stats -> Math.max(0, stats.latencies.getTotalCount() - 1)).getSum());
    }
    if (trial.unsent.get() > 0) {
      sample.remark(
          "overloaded: " + trial.unsent + " more messages were due, but could not be sent");
    }
    return new TrialResult(
        sample, delivered == expected && expected > 0, perSecond / trial.subscriberStats.size());
  }

  private static LongSummaryStatistics of(Trial trial, ToLongFunction<SubscriberStats> part) {
    return trial.subscriberStats.stream().mapToLong(part).summaryStatistics();
  }
}
