package io.kerncast.bench.fanout;

import io.kerncast.bench.measure.Entrants;
import io.kerncast.bench.measure.Feed;
import io.kerncast.bench.measure.Outcome;
import io.kerncast.bench.measure.Session;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.report.Table;
import java.io.IOException;
import java.time.Duration;

/**
 * Finds the highest rate that a system delivers without loss. The offer rises until the system
 * loses messages, or until it holds them back and so delivers clearly less than is offered.
 */
final class RateSearch implements Entrants.Trial {
  private static final int MAX_PROBES = 12;
  private static final double HIGH_LOAD = 0.75;
  private static final double SATURATED = 0.85;

  private final Plan plan;
  private final Duration length;
  private final boolean rough;

  /** Where the next repeat starts; 0 before the first. */
  private double guess;

  /** A rough search stops at the first rate that holds. */
  RateSearch(Plan plan, Duration length, boolean rough) {
    this.plan = plan;
    this.length = length;
    this.rough = rough;
  }

  static Table table() {
    return new Table(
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
  public Sample run(Session session) throws IOException {
    Feed feed = Feed.fanOut(session, plan);
    double lowest = 2e9 / length.toNanos();
    if (guess == 0) {
      guess =
          feed.saturated(Math.clamp(65_536 / plan.subscribers(), 32, 2048), length)
              .publishesPerSecond();
    }
    Outcome best = null;
    double good = 0;
    double bad = Double.POSITIVE_INFINITY;
    double rate = Math.max(lowest, guess);
    for (int probe = 0; probe < MAX_PROBES && rate >= lowest; probe++) {
      Outcome outcome = feed.probe(rate, length);
      if (outcome.lossless()) {
        best =
            best == null || outcome.publishesPerSecond() > best.publishesPerSecond()
                ? outcome
                : best;
        good = rate;
      } else {
        bad = rate;
      }
      // The first probe alone never decides, since one stall can look like saturation.
      boolean saturated =
          probe > 0 && outcome.lossless() && outcome.publishesPerSecond() < SATURATED * rate;
      if (best != null && (rough || saturated || bad / good <= 1.125)) {
        break;
      }
      double step = rough ? 3 : probe < 2 ? 1.25 : 2;
      rate =
          best == null ? rate / step : Double.isInfinite(bad) ? rate * step : Math.sqrt(good * bad);
    }
    if (best == null) {
      return new Sample()
          .put(Metric.DELIVERIES_PER_SECOND, 0)
          .remark("lost messages even at " + Math.round(bad) + " a second");
    }
    guess = best.publishesPerSecond();
    Sample high = feed.paced(HIGH_LOAD * guess, length).sample();
    return new Sample()
        .take(
            best.sample(),
            Metric.DELIVERIES_PER_SECOND,
            Metric.MACHINE_NS_PER_DELIVERY,
            Metric.PUBLISHES_PER_SECOND,
            Metric.ON_PATH_PERCENT,
            Metric.QUEUED_PERCENT)
        .withRemarksOf(high)
        .take(high, Metric.P50_US, Metric.P99_US, Metric.LOST_PERCENT);
  }
}
