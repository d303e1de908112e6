package io.kerncast.bench.libraries;

import io.kerncast.bench.measure.ClientBenchmarks;
import io.kerncast.bench.measure.LoadGenerator;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.SuiteRunner;
import io.kerncast.bench.systems.ClientPlan;
import io.kerncast.bench.systems.ExternalBrokers;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.bench.systems.SystemLauncher;
import io.kerncast.bench.systems.SystemOptions;
import io.kerncast.client.Publisher;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * The {@code libraries} suite, which sends large messages to a few subscribers and compares
 * Kerncast with messaging libraries and brokers.
 */
@Command(
    name = "libraries",
    description =
        "Latency, throughput, jitter, CPU and memory from 1 to 512 KB, and who wins where.",
    sortOptions = false)
public final class LibrariesCommand implements Callable<Integer> {
  /** Above this, 1,000 messages a second would measure queueing and not latency. */
  private static final double LIGHT_BYTES_PER_SECOND = 64e6;

  private static final int WINDOW_BYTES = 2 << 20;

  @Option(
      names = "--bytes",
      split = ",",
      paramLabel = "N",
      description = "Each from 16 to 16777216. Default: the powers of two from 1024 to 524288.")
  private @Nullable List<Integer> bytes;

  @Option(
      names = "--subscribers",
      split = ",",
      paramLabel = "N",
      description = "Each from 1 to 64. Default: 1,2,4,8.")
  private @Nullable List<Integer> subscribers;

  @Mixin private SystemOptions systemOptions = new SystemOptions();
  @Mixin private ExternalBrokers brokers = new ExternalBrokers();
  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    List<Integer> powers = IntStream.rangeClosed(10, 19).mapToObj(power -> 1 << power).toList();
    List<Integer> sizes =
        RunOptions.requireRange(
            "--bytes",
            options.choose(bytes, powers, List.of(1 << 10, 512 << 10)),
            16,
            Publisher.MAX_STREAM_MESSAGE_BYTES);
    List<Integer> counts =
        RunOptions.requireRange(
            "--subscribers",
            options.choose(subscribers, List.of(1, 2, 4, 8), List.of(1, 4)),
            1,
            64);
    List<PubSubSystem> systems =
        systemOptions.choose(
            List.of(
                PubSubSystem.KERNCAST,
                PubSubSystem.KERNCAST_RELIABLE,
                PubSubSystem.KERNCAST_SHARED,
                PubSubSystem.ZEROMQ,
                PubSubSystem.NNG,
                PubSubSystem.NANOMSG,
                PubSubSystem.AERON,
                PubSubSystem.AERON_IPC,
                PubSubSystem.NATS,
                PubSubSystem.MOSQUITTO,
                PubSubSystem.REDIS),
            List.of(
                PubSubSystem.KERNCAST_TC,
                PubSubSystem.KERNCAST_SOCKET,
                PubSubSystem.KERNCAST_STREAM,
                PubSubSystem.KERNCAST_STREAM_TC,
                PubSubSystem.KERNCAST_SHARED_REMOTE,
                PubSubSystem.KERNCAST_PODS,
                PubSubSystem.KERNCAST_PODS_REMOTE),
            brokers);
    Duration length = options.length(1);
    ResultTable latency =
        new ResultTable(
                "latency",
                "Latency and jitter at 1,000 messages a second, or at 64 MB/s if that is fewer",
                "subscribers",
                "bytes")
            .comparing(Metric.MEAN_US, Metric.JITTER_US)
            .showing(
                Metric.P90_US,
                Metric.P99_US,
                Metric.MAX_US,
                Metric.PUBLISHES_PER_SECOND,
                Metric.CPU_PERCENT,
                Metric.LOST,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT)
            .withWinners();
    ResultTable throughput =
        new ResultTable(
                "throughput", "Throughput, CPU and memory at full speed", "subscribers", "bytes")
            .comparing(Metric.MEGABYTES_PER_SECOND, Metric.MACHINE_NS_PER_DELIVERY)
            .showing(
                Metric.CPU_PERCENT,
                Metric.BROKER_MB,
                Metric.CLIENTS_MB,
                Metric.LOST,
                Metric.LOST_PERCENT,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT)
            .withWinners();
    List<ClientPlan> grid =
        counts.stream()
            .flatMap(count -> sizes.stream().map(size -> ClientPlan.fanOut(count, size)))
            .toList();
    SuiteRunner runner = new SuiteRunner(options, length, 2 * grid.size());
    try (SystemLauncher launcher = new SystemLauncher(2, systemOptions, brokers, runner)) {
      ClientBenchmarks benchmarks = new ClientBenchmarks(launcher, options.warmUp());
      for (ResultTable table : List.of(latency, throughput)) {
        for (ClientPlan plan : grid) {
          ClientBenchmarks.Procedure procedure =
              clients ->
                  measure(LoadGenerator.fanOut(clients, plan), plan, length, table.equals(latency));
          runner.measure(
              table,
              List.of(plan.subscribers(), plan.largestBytes()),
              systems.stream().map(system -> benchmarks.of(system, plan, procedure)).toList());
        }
      }
    }
    return runner.finish();
  }

  private static Sample measure(
      LoadGenerator generator, ClientPlan plan, Duration length, boolean paced) throws IOException {
    double perSecond =
        Math.clamp(LIGHT_BYTES_PER_SECOND / plan.largestBytes() / plan.subscribers(), 1, 1000);
    // New connections have small windows and buffers.
    generator.probe(Math.max(perSecond, 10), length.dividedBy(5));
    return (paced
            ? generator.paced(perSecond, length)
            : generator.saturated(Math.clamp(WINDOW_BYTES / plan.largestBytes(), 4, 1024), length))
        .sample();
  }
}
