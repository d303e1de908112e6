package io.kerncast.bench.measure;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import java.time.Duration;
import java.util.LongSummaryStatistics;
import java.util.function.DoubleUnaryOperator;
import java.util.function.ToLongFunction;
import org.HdrHistogram.Histogram;

/** A trial's figures. Rates are of what arrived, over the time until the last of it had. */
public record Outcome(Sample sample, boolean lossless, double publishesPerSecond) {
  static Outcome of(Run run, long start, Duration length, long busyNanos) {
    Histogram latencies = Tally.histogram();
    long sent = run.sent.get();
    long delivered = 0;
    for (Tally tally : run.tallies) {
      long messages = tally.messages();
      require(messages <= sent, "a subscriber got " + messages + " messages of " + sent);
      require(
          messages < sent || tally.bytes == run.sentBytes.get(),
          "messages changed their size on the way");
      require(
          messages < sent || tally.stampSum == run.stampSum.get(),
          "a subscriber got one message twice, and another not at all");
      delivered += messages;
      latencies.add(tally.latencies);
    }
    long owed = sent * run.tallies.size();
    long nanos = Math.max(length.toNanos(), of(run, tally -> tally.lastArrival).getMax() - start);
    double perSecond = delivered * 1e9 / nanos;
    Sample sample =
        new Sample()
            .put(Metric.PUBLISHED, (double) sent)
            .put(Metric.DELIVERED, (double) delivered)
            .put(Metric.LOST, (double) (owed - delivered))
            .put(Metric.UNSENT, (double) run.unsent.get())
            .put(Metric.LOST_PERCENT, 100.0 * (owed - delivered) / owed)
            .put(Metric.PUBLISHES_PER_SECOND, sent * 1e9 / nanos)
            .put(Metric.DELIVERIES_PER_SECOND, perSecond)
            .put(Metric.MEGABYTES_PER_SECOND, of(run, tally -> tally.bytes).getSum() * 1e3 / nanos)
            .put(Metric.MACHINE_NS_PER_DELIVERY, (double) busyNanos / delivered);
    if (delivered > 0) {
      long max = of(run, tally -> tally.latencyMax).getMax();
      DoubleUnaryOperator micros =
          percent -> Math.min(max, latencies.getValueAtPercentile(percent)) / 1e3;
      sample
          .put(Metric.MEAN_US, of(run, tally -> tally.latencySum).getSum() / 1e3 / delivered)
          .put(Metric.P50_US, micros.applyAsDouble(50))
          .put(Metric.P90_US, micros.applyAsDouble(90))
          .put(Metric.P95_US, micros.applyAsDouble(95))
          .put(Metric.P99_US, micros.applyAsDouble(99))
          .put(Metric.MAX_US, max / 1e3)
          .put(Metric.VARIATION_US, micros.applyAsDouble(99) - latencies.getMinValue() / 1e3)
          .put(
              Metric.JITTER_US,
              of(run, tally -> tally.changeSum).getSum()
                  / 1e3
                  / of(run, tally -> Math.max(0, tally.messages() - 1)).getSum());
    }
    if (run.unsent.get() > 0) {
      sample.remark("overloaded: " + run.unsent + " more messages were due, but could not be sent");
    }
    return new Outcome(sample, delivered == owed && owed > 0, perSecond / run.tallies.size());
  }

  private static LongSummaryStatistics of(Run run, ToLongFunction<Tally> part) {
    return run.tallies.stream().mapToLong(part).summaryStatistics();
  }
}
