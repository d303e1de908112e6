package io.kerncast.bench.psmark;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.measure.ClientBenchmarks;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.SuiteRunner;
import io.kerncast.bench.systems.ClientPlan;
import io.kerncast.bench.systems.ExternalBrokers;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.bench.systems.SystemLauncher;
import io.kerncast.bench.systems.SystemOptions;
import io.kerncast.lab.LabException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The {@code psmark} suite, which runs PSMark's IoT workloads or those of a user's file. */
@Command(
    name = "psmark",
    description =
        "Latency, throughput, loss, CPU and memory under PSMark's IoT workloads, or your own.",
    sortOptions = false)
public final class PsmarkCommand implements Callable<Integer> {
  private static final int MAX_DEVICES = 60_000;

  /**
   * An agent allows 16,384 topics by default, and each device may need two: its own and an inbox.
   */
  private static final int MAX_DEVICES_AT_NORMAL_LIMITS = 8000;

  @Option(
      names = "--workloads",
      split = ",",
      paramLabel = "NAME",
      description = "Of city, factory, healthcare and home, or of those in --file. Default: all.")
  private @Nullable List<String> workloads;

  @Option(names = "--file", paramLabel = "CSV", description = "Your own workloads.")
  private @Nullable Path file;

  @Option(
      names = "--scales",
      split = ",",
      paramLabel = "N",
      description =
          "Multiples of the device counts, each from 1 to 100. Default: 1,2,10, or 1 with --file.")
  private @Nullable List<Integer> scales;

  @Option(
      names = "--nodes",
      split = ",",
      paramLabel = "N",
      description = "Each from 1 to 16. Default: 1,2,5.")
  private @Nullable List<Integer> nodes;

  @Option(
      names = "--qos",
      split = ",",
      paramLabel = "LEVEL",
      description = "Of low and high. Default: both.")
  private @Nullable List<ClientPlan.Qos> levels;

  @Mixin private SystemOptions systemOptions = new SystemOptions();
  @Mixin private ExternalBrokers brokers = new ExternalBrokers();
  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    List<Integer> counts =
        RunOptions.requireRange(
            "--nodes", options.choose(nodes, List.of(1, 2, 5), List.of(1)), 1, 16);
    int mostNodes = counts.stream().mapToInt(Integer::intValue).max().orElseThrow();
    Map<String, List<DeviceType>> scaled = scaledWorkloads(mostNodes);
    List<PubSubSystem> systems =
        systemOptions.choose(
            List.of(
                PubSubSystem.KERNCAST,
                PubSubSystem.MOSQUITTO,
                PubSubSystem.MOSQUITTO_QOS2,
                PubSubSystem.NATS,
                PubSubSystem.REDIS),
            List.of(PubSubSystem.KERNCAST_TC, PubSubSystem.KERNCAST_SOCKET),
            brokers);
    List<ClientPlan.Qos> both = List.of(ClientPlan.Qos.values());
    List<ClientPlan.Qos> chosen =
        options.choose(levels, both, both).stream()
            .filter(qos -> !systemsAt(qos, systems).isEmpty())
            .toList();
    require(!chosen.isEmpty(), "none of " + systems + " has that --qos");
    Duration length = options.length(5);
    ResultTable table =
        new ResultTable("psmark", "IoT workloads", "workload", "qos", "nodes")
            .comparing(Metric.MEAN_US)
            .showing(
                Metric.P90_US,
                Metric.P95_US,
                Metric.P99_US,
                Metric.DELIVERIES_PER_SECOND,
                Metric.DELIVERED,
                Metric.LOST,
                Metric.CPU_PERCENT,
                Metric.BROKER_MB,
                Metric.CLIENTS_MB,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT);
    SuiteRunner runner =
        new SuiteRunner(options, length, scaled.size() * chosen.size() * counts.size());
    try (SystemLauncher launcher =
        new SystemLauncher(Math.max(2, mostNodes), systemOptions, brokers, runner)) {
      if (scaled.values().stream()
          .anyMatch(
              types ->
                  PsmarkScenario.plan(types, mostNodes, ClientPlan.Qos.LOW).publishers()
                      > MAX_DEVICES_AT_NORMAL_LIMITS)) {
        launcher.raiseLimits();
      }
      ClientBenchmarks benchmarks = new ClientBenchmarks(launcher, options.warmUp());
      scaled.forEach(
          (name, types) -> {
            for (ClientPlan.Qos qos : chosen) {
              for (int count : counts) {
                ClientPlan plan = PsmarkScenario.plan(types, count, qos);
                runner.measure(
                    table,
                    List.of(name, qos, count),
                    systemsAt(qos, systems).stream()
                        .map(
                            system ->
                                benchmarks.of(
                                    system, plan, new PsmarkScenario(types, count, length)))
                        .toList());
              }
            }
          });
    }
    return runner.finish();
  }

  private static List<PubSubSystem> systemsAt(ClientPlan.Qos qos, List<PubSubSystem> systems) {
    return systems.stream()
        .filter(
            system ->
                qos == ClientPlan.Qos.HIGH
                    ? system.hasHighQos()
                    : system != PubSubSystem.MOSQUITTO_QOS2)
        .toList();
  }

  private Map<String, List<DeviceType>> scaledWorkloads(int mostNodes) {
    Map<String, List<DeviceType>> known =
        file == null ? WorkloadFile.builtIn() : WorkloadFile.read(file);
    List<String> names = List.copyOf(known.keySet());
    List<Integer> multiples =
        RunOptions.requireRange(
            "--scales",
            options.choose(scales, file == null ? List.of(1, 2, 10) : List.of(1), List.of(1)),
            1,
            100);
    Map<String, List<DeviceType>> scaled = new LinkedHashMap<>();
    for (int scale : multiples) {
      for (String name : options.choose(workloads, names, names)) {
        List<DeviceType> types = known.get(name);
        if (types == null) {
          throw new LabException("there is no workload " + name + ", only " + names);
        }
        long devices = types.stream().mapToLong(DeviceType::count).sum() * scale * mostNodes;
        require(
            devices <= MAX_DEVICES,
            name + " would have " + devices + " devices on all nodes; the limit is " + MAX_DEVICES);
        scaled.put(
            scale == 1 ? name : name + "*" + scale,
            types.stream().map(type -> type.times(scale)).toList());
      }
    }
    return scaled;
  }
}
