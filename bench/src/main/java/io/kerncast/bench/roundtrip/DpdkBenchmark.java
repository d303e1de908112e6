package io.kerncast.bench.roundtrip;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.Benchmark;
import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Counters;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Proc;
import io.kerncast.linux.CpuAffinity;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Measures the round trip between two processes of the DPDK example, on one of DPDK's drivers. */
record DpdkBenchmark(DpdkNetwork network, String driver, int bytes, int rate, Duration length)
    implements Benchmark {
  @Override
  public String name() {
    return "dpdk-" + driver.replace('_', '-');
  }

  @Override
  public void warmUp() {
    var _ = network.agent();
  }

  @Override
  public Sample measure() {
    long pings = Math.max(1, rate * length.toNanos() / 1_000_000_000);
    MeasuredAgent agent = network.agent();
    try (ChildProcess echo = network.start(1, driver, "echo").awaitOutput("subscribed")) {
      Counters before = agent.counters();
      // Reading the counters wakes JIT compilers, which would take a polling CPU.
      Proc.awaitIdle(agent.agent().process().pid(), Duration.ofSeconds(1));
      Proc.awaitIdle(ProcessHandle.current().pid(), Duration.ofSeconds(1));
      try (ChildProcess ping =
          network.start(0, driver, "ping %d %d %d".formatted(bytes, rate, pings))) {
        // A trial may be longer than the lab waits for a process.
        ProcessHandle.of(ping.pid())
            .ifPresent(
                process ->
                    process.onExit().orTimeout(length.toSeconds() + 60, TimeUnit.SECONDS).join());
        Sample sample = parse(ping.awaitSuccess());
        echo.signal("TERM");
        echo.awaitSuccess();
        agent.recordPathShares(sample, before);
        return sample.remark(
            CpuAffinity.get().cardinality() > 1
                ? "by the DPDK example: each end polls on a CPU of its own"
                : "by the DPDK example: both ends poll on one CPU, so this measures the scheduler");
      }
    }
  }

  private static Sample parse(String summary) {
    return new Sample()
        .put(Metric.MEAN_US, field(summary, "mean_us"))
        .put(Metric.P50_US, field(summary, "p50_us"))
        .put(Metric.P99_US, field(summary, "p99_us"))
        .put(Metric.VARIATION_US, field(summary, "p99_us") - field(summary, "min_us"))
        .put(Metric.MAX_US, field(summary, "max_us"))
        .put(Metric.DELIVERED, field(summary, "received"))
        .put(Metric.LOST, field(summary, "sent") - field(summary, "received"));
  }

  private static double field(String summary, String name) {
    Matcher value = Pattern.compile("\\b" + name + "=([0-9.]+)").matcher(summary);
    LabException.require(value.find(), "the DPDK example printed no " + name + ": " + summary);
    return Double.parseDouble(value.group(1));
  }
}
