package io.kerncast.bench.psmark;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.measure.Entrants;
import io.kerncast.bench.peers.Brokers;
import io.kerncast.bench.peers.Peer;
import io.kerncast.bench.peers.PeerOptions;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.peers.Stage;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.Runner;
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

@Command(
    name = "psmark",
    description =
        "Latency, throughput, loss, CPU and memory under PSMark's IoT workloads, or your own.",
    sortOptions = false)
public final class PsmarkCommand implements Callable<Integer> {
  private static final int MAX_DEVICES = 60_000;

  /** Each may have a topic and an inbox, of the 16,384 topics that an agent allows by default. */
  private static final int DEVICES_WITHIN_USUAL_LIMITS = 8000;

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
  private @Nullable List<Plan.Qos> levels;

  @Mixin private PeerOptions peerOptions = new PeerOptions();
  @Mixin private Brokers brokers = new Brokers();
  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    List<Integer> counts =
        RunOptions.within("--nodes", options.choose(nodes, List.of(1, 2, 5), List.of(1)), 1, 16);
    int mostNodes = counts.stream().mapToInt(Integer::intValue).max().orElseThrow();
    Map<String, List<DeviceType>> scaled = scaled(mostNodes);
    List<Peer> peers =
        peerOptions.choose(
            List.of(Peer.KERNCAST, Peer.MOSQUITTO, Peer.MOSQUITTO_QOS2, Peer.NATS, Peer.REDIS),
            List.of(Peer.KERNCAST_TC, Peer.KERNCAST_SOCKET),
            brokers);
    List<Plan.Qos> both = List.of(Plan.Qos.values());
    List<Plan.Qos> chosen =
        options.choose(levels, both, both).stream()
            .filter(qos -> !at(qos, peers).isEmpty())
            .toList();
    require(!chosen.isEmpty(), "none of " + peers + " has that --qos");
    Duration length = options.length(5);
    Table table =
        new Table("psmark", "IoT workloads", "workload", "qos", "nodes")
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
    Runner runner = new Runner(options, length, scaled.size() * chosen.size() * counts.size());
    try (Stage stage = new Stage(Math.max(2, mostNodes), peerOptions, brokers, runner)) {
      if (scaled.values().stream()
          .anyMatch(
              types ->
                  Scenario.plan(types, mostNodes, Plan.Qos.LOW).publishers()
                      > DEVICES_WITHIN_USUAL_LIMITS)) {
        stage.raiseLimits();
      }
      Entrants entrants = new Entrants(stage, options.warmUp());
      scaled.forEach(
          (name, types) -> {
            for (Plan.Qos qos : chosen) {
              for (int count : counts) {
                Plan plan = Scenario.plan(types, count, qos);
                runner.measure(
                    table,
                    List.of(name, qos, count),
                    at(qos, peers).stream()
                        .map(peer -> entrants.of(peer, plan, new Scenario(types, count, length)))
                        .toList());
              }
            }
          });
    }
    return runner.finish();
  }

  private static List<Peer> at(Plan.Qos qos, List<Peer> peers) {
    return peers.stream()
        .filter(peer -> qos == Plan.Qos.HIGH ? peer.hasHighQos() : peer != Peer.MOSQUITTO_QOS2)
        .toList();
  }

  private Map<String, List<DeviceType>> scaled(int mostNodes) {
    Map<String, List<DeviceType>> known =
        file == null ? WorkloadFile.builtIn() : WorkloadFile.read(file);
    List<String> names = List.copyOf(known.keySet());
    List<Integer> multiples =
        RunOptions.within(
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
