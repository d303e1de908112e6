package io.kerncast.bench.fanout;

import io.kerncast.bench.measure.ClientBenchmarks;
import io.kerncast.bench.measure.ClientGroup;
import io.kerncast.bench.measure.LoadGenerator;
import io.kerncast.bench.measure.TrialResult;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.systems.ClientPlan;
import java.io.IOException;
import java.time.Duration;

/**
 * Searches for the highest rate that a system delivers without loss. The offered rate rises until
 * the system loses messages, or applies back-pressure and delivers clearly less than is offered.
 */
final class RateSearch implements ClientBenchmarks.Procedure {
  private static final int MAX_PROBES = 12;
  private static final double HIGH_LOAD = 0.75;
  private static final double SATURATED = 0.85;

  private final ClientPlan plan;
  private final Duration length;
  private final boolean quick;

  /** The rate at which the next repeat starts, or 0 before the first. */
  private double startRate;

  /** A quick search stops at the first rate without loss. */
  RateSearch(ClientPlan plan, Duration length, boolean quick) {
    this.plan = plan;
    this.length = length;
    this.quick = quick;
  }

  static ResultTable table() {
    return new ResultTable(
            "rate",
            "Highest rate without loss, and latency at three quarters of it",
            "bytes",
            "subscribers")
        .comparing(Metric.DELIVERIES_PER_SECOND, Metric.MACHINE_NS_PER_DELIVERY)
        .showing(
            Metric.PUBLISHES_PER_SECOND,
            Metric.P50_US,
            Metric.P99_US,
            Metric.LOST_PERCENT,
            Metric.ON_PATH_PERCENT,
            Metric.QUEUED_PERCENT);
  }

  @Override
  public Sample run(ClientGroup clients) throws IOException {
    LoadGenerator generator = LoadGenerator.fanOut(clients, plan);
    double lowest = 2e9 / length.toNanos();
    if (startRate == 0) {
      startRate =
          generator
              .saturated(Math.clamp(65_536 / plan.subscribers(), 32, 2048), length)
              .publishesPerSecond();
    }
    TrialResult best = null;
    double losslessRate = 0;
    double lossyRate = Double.POSITIVE_INFINITY;
    double rate = Math.max(lowest, startRate);
    for (int probe = 0; probe < MAX_PROBES && rate >= lowest; probe++) {
      TrialResult result = generator.probe(rate, length);
      if (result.lossless()) {
        best =
            best == null || result.publishesPerSecond() > best.publishesPerSecond() ? result : best;
        losslessRate = rate;
      } else {
        lossyRate = rate;
      }
      // The first probe alone never decides, since one stall can look like saturation.
      boolean saturated =
          probe > 0 && result.lossless() && result.publishesPerSecond() < SATURATED * rate;
      if (best != null && (quick || saturated || lossyRate / losslessRate <= 1.125)) {
        break;
      }
      double step = quick ? 3 : probe < 2 ? 1.25 : 2;
      rate =
          best == null
              ? rate / step
              : Double.isInfinite(lossyRate) ? rate * step : Math.sqrt(losslessRate * lossyRate);
    }
    if (best == null) {
      return new Sample()
          .put(Metric.DELIVERIES_PER_SECOND, 0)
          .remark("lost messages even at " + Math.round(lossyRate) + " a second");
    }
    startRate = best.publishesPerSecond();
    Sample high = generator.paced(HIGH_LOAD * startRate, length).sample();
    return new Sample()
        .copyFrom(
            best.sample(),
            Metric.DELIVERIES_PER_SECOND,
            Metric.MACHINE_NS_PER_DELIVERY,
            Metric.PUBLISHES_PER_SECOND,
            Metric.ON_PATH_PERCENT,
            Metric.QUEUED_PERCENT)
        .addRemarksOf(high)
        .copyFrom(high, Metric.P50_US, Metric.P99_US, Metric.LOST_PERCENT);
  }
}
