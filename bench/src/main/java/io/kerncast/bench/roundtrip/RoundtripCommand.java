package io.kerncast.bench.roundtrip;

import io.kerncast.bench.measure.ClientBenchmarks;
import io.kerncast.bench.measure.ClientGroup;
import io.kerncast.bench.measure.LoadGenerator;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.run.Benchmark;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.SuiteRunner;
import io.kerncast.bench.systems.ClientPlan;
import io.kerncast.bench.systems.ExternalBrokers;
import io.kerncast.bench.systems.MessageSender;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.bench.systems.SystemLauncher;
import io.kerncast.bench.systems.SystemOptions;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Objects;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** The {@code roundtrip} suite, which measures the round trip of small messages at a fixed rate. */
@Command(
    name = "roundtrip",
    description = "Mean, variation and maximum of the round trip of 32 bytes at 1 kHz.",
    sortOptions = false)
public final class RoundtripCommand implements Callable<Integer> {
  @Option(names = "--bytes", paramLabel = "N", description = "From 16 to 1440. Default: 32.")
  private int bytes = 32;

  @Option(
      names = "--rate",
      paramLabel = "N",
      description = "Pings a second, from 1 to 100000. Default: 1000.")
  private int rate = 1000;

  @Mixin private SystemOptions systemOptions = new SystemOptions();
  @Mixin private DpdkOptions dpdk = new DpdkOptions();
  @Mixin private ExternalBrokers brokers = new ExternalBrokers();
  @Mixin private RunOptions options = new RunOptions();
  @Spec private @Nullable CommandSpec command;

  @Override
  public Integer call() {
    RunOptions.requireRange("--bytes", List.of(bytes), 16, 1440);
    RunOptions.requireRange("--rate", List.of(rate), 1, 100_000);
    List<PubSubSystem> optional =
        List.of(
            PubSubSystem.KERNCAST_STREAM,
            PubSubSystem.KERNCAST_STREAM_TC,
            PubSubSystem.KERNCAST_SHARED_REMOTE,
            PubSubSystem.KERNCAST_PODS,
            PubSubSystem.KERNCAST_PODS_REMOTE);
    List<PubSubSystem> systems =
        systemOptions.choose(
            Stream.of(PubSubSystem.values())
                .filter(
                    system ->
                        !optional.contains(system)
                            && system != PubSubSystem.MOSQUITTO_QOS2
                            && !system.isBaseline())
                .toList(),
            optional,
            brokers);
    List<String> drivers =
        dpdk.drivers(Objects.requireNonNull(command).commandLine().getParseResult());
    Duration length = options.length(5);
    ResultTable table =
        new ResultTable("roundtrip", "Round trip at " + rate + " a second", "bytes")
            .comparing(Metric.MEAN_US, Metric.VARIATION_US, Metric.MAX_US)
            .showing(
                Metric.P50_US,
                Metric.P99_US,
                Metric.DELIVERED,
                Metric.LOST,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT);
    SuiteRunner runner = new SuiteRunner(options, length, 1);
    try (SystemLauncher launcher = new SystemLauncher(2, systemOptions, brokers, runner);
        DpdkNetwork network = new DpdkNetwork(dpdk.program)) {
      ClientBenchmarks benchmarks = new ClientBenchmarks(launcher, options.warmUp());
      ClientPlan plan = new ClientPlan(ClientPlan.Qos.LOW, 2, 2, bytes);
      Stream<Benchmark> systemRows =
          systems.stream()
              .map(
                  system ->
                      system == PubSubSystem.CYCLONEDDS
                          ? new DdsperfBenchmark(bytes, rate, length)
                          : benchmarks.of(system, plan, clients -> measure(clients, length)));
      Stream<Benchmark> dpdkRows =
          drivers.stream().map(driver -> new DpdkBenchmark(network, driver, bytes, rate, length));
      runner.measure(table, List.of(bytes), Stream.concat(systemRows, dpdkRows).toList());
    }
    return runner.finish();
  }

  /** Node 1 publishes each ping back, on the thread that received it. */
  private Sample measure(ClientGroup clients, Duration length) throws IOException {
    clients.addCountingSubscriber(0, "pong");
    MessageSender echo = clients.publisher(1, "pong", bytes);
    ByteBuffer pong = ByteBuffer.allocateDirect(bytes);
    clients.subscribe(
        1,
        "ping",
        (timestamp, trialNumber, size) -> {
          try {
            echo.send(
                pong.clear().putLong(0, timestamp).putInt(Long.BYTES, trialNumber).limit(size));
            echo.flush();
          } catch (IOException e) {
            clients.reportProblem("echoing: " + e);
          }
        });
    LoadGenerator generator = LoadGenerator.start(clients, "ping", bytes);
    generator.probe(5000, options.warmUp().dividedBy(2));
    return generator.paced(rate, length).sample();
  }
}
