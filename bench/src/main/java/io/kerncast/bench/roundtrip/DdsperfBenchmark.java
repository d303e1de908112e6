package io.kerncast.bench.roundtrip;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.Benchmark;
import io.kerncast.bench.run.SkippedException;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Proc;
import io.kerncast.lab.StarNetwork;
import java.time.Duration;
import java.util.List;
import java.util.function.IntFunction;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/**
 * Measures Cyclone DDS's round trip with its own tool, {@code ddsperf}, between two hosts on one
 * veth.
 */
record DdsperfBenchmark(int bytes, int rate, Duration length) implements Benchmark {
  private static final Pattern REPORT_LINE =
      Pattern.compile(
          "mean +(\\S+)us min +(\\S+)us 50% +(\\S+)us 90% +\\S+ 99% +(\\S+)us max +(\\S+)us cnt +(\\d+)");

  @Override
  public String name() {
    return PubSubSystem.CYCLONEDDS.toString();
  }

  @Override
  public void warmUp() {
    if (Proc.program("ddsperf").isEmpty()) {
      throw SkippedException.absent("cyclonedds-tools");
    }
  }

  @Override
  public Sample measure() {
    // ddsperf reports once a second. The first report is skipped as its warm-up.
    int reports = 1 + (int) Math.ceil(length.toMillis() / 1e3);
    try (Lab lab = new Lab()) {
      StarNetwork pair = StarNetwork.build(lab, 1);
      pair.broker().start("env", "-u", "CYCLONEDDS_URI", "ddsperf", "pong");
      ChildProcess ping =
          pair.nodes()
              .getFirst()
              .start(
                  "env",
                  "-u",
                  "CYCLONEDDS_URI",
                  "ddsperf",
                  "ping",
                  rate + "Hz",
                  "size",
                  Integer.toString(bytes));
      for (int i = 1; i <= reports; i++) {
        int count = i;
        ping.await("a report", () -> REPORT_LINE.matcher(ping.output()).results().count() >= count);
      }
      return parse(
          REPORT_LINE.matcher(ping.output()).results().skip(1).limit(reports - 1L).toList());
    }
  }

  private static Sample parse(List<MatchResult> seconds) {
    double count =
        seconds.stream().mapToDouble(second -> Double.parseDouble(second.group(6))).sum();
    IntFunction<Double> mean =
        group ->
            seconds.stream()
                    .mapToDouble(
                        second -> micros(second, group) * Double.parseDouble(second.group(6)))
                    .sum()
                / count;
    double min = seconds.stream().mapToDouble(second -> micros(second, 2)).min().orElseThrow();
    return new Sample()
        .put(Metric.MEAN_US, mean.apply(1))
        .put(Metric.P50_US, mean.apply(3))
        .put(Metric.P99_US, mean.apply(4))
        .put(Metric.VARIATION_US, mean.apply(4) - min)
        .put(
            Metric.MAX_US,
            seconds.stream().mapToDouble(second -> micros(second, 5)).max().orElseThrow())
        .put(Metric.DELIVERED, count)
        .remark(
            "by ddsperf: timed from each send, not from its deadline; percentiles are means of each second's");
  }

  /** Returns a whole round trip, since ddsperf prints half of it. */
  private static double micros(MatchResult second, int group) {
    return 2 * Double.parseDouble(second.group(group));
  }
}
