package io.kerncast.bench.fanout;

import static io.kerncast.bench.systems.PubSubSystem.BPF_BROKER;
import static io.kerncast.bench.systems.PubSubSystem.GSO_RELAY;
import static io.kerncast.bench.systems.PubSubSystem.KERNCAST;
import static io.kerncast.bench.systems.PubSubSystem.KERNCAST_SOCKET;
import static io.kerncast.bench.systems.PubSubSystem.KERNCAST_TC;
import static io.kerncast.bench.systems.PubSubSystem.SENDMMSG;
import static io.kerncast.bench.systems.PubSubSystem.SENDTO;
import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.fanout.LossBenchmark.OfferedLoad;
import io.kerncast.bench.fanout.PodCostBenchmark.PodCase;
import io.kerncast.bench.fanout.PodCostBenchmark.SocketKind;
import io.kerncast.bench.measure.ClientBenchmarks;
import io.kerncast.bench.measure.LoadGenerator;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.SuiteRunner;
import io.kerncast.bench.sink.CountingSink.SinkHook;
import io.kerncast.bench.systems.AgentBuilds;
import io.kerncast.bench.systems.ClientPlan;
import io.kerncast.bench.systems.ExternalBrokers;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.bench.systems.SystemLauncher;
import io.kerncast.bench.systems.SystemOptions;
import io.kerncast.linux.PlainSocket;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The {@code fanout} suite, which measures one topic with many subscribers. */
@Command(
    name = "fanout",
    description =
        "CPU per delivery, loss, latency and highest rate of one topic with many subscribers.",
    sortOptions = false)
public final class FanoutCommand implements Callable<Integer> {
  /** The systems that send plain datagrams, which a BPF sink can count in place of real sockets. */
  private static final List<PubSubSystem> DATAGRAM_SYSTEMS =
      List.of(KERNCAST, KERNCAST_TC, KERNCAST_SOCKET, SENDTO, SENDMMSG, GSO_RELAY, BPF_BROKER);

  private static final List<PubSubSystem> OTHER_SYSTEMS =
      List.of(
          PubSubSystem.KERNCAST_STREAM,
          PubSubSystem.KERNCAST_SHARED,
          PubSubSystem.NATS,
          PubSubSystem.MOSQUITTO,
          PubSubSystem.REDIS,
          PubSubSystem.ZEROMQ,
          PubSubSystem.NNG,
          PubSubSystem.NANOMSG,
          PubSubSystem.AERON,
          PubSubSystem.AERON_IPC);

  enum Measure {
    COST,
    PODS,
    LOSS,
    LATENCY,
    RATE;

    boolean appliesTo(PubSubSystem system) {
      boolean datagrams = DATAGRAM_SYSTEMS.contains(system) || system.isBaseline();
      return switch (this) {
        case COST, LOSS -> datagrams;
        case PODS -> (datagrams && system != BPF_BROKER) || system.isShared();
        case LATENCY, RATE -> true;
      };
    }
  }

  @Option(
      names = "--measure",
      split = ",",
      paramLabel = "NAME",
      description =
          "Of cost, pods, loss, latency and rate. Default: all, or with --quick cost and latency.")
  private @Nullable List<Measure> measures;

  @Option(
      names = "--subscribers",
      split = ",",
      paramLabel = "N",
      description = "Each from 1 to 4096. Default: 1,8,32,64,256,1024.")
  private @Nullable List<Integer> subscribers;

  @Option(
      names = "--bytes",
      split = ",",
      paramLabel = "N",
      description = "The message, each from 16 to 1440. Default: 64,1400.")
  private @Nullable List<Integer> bytes;

  @Option(
      names = "--rate",
      paramLabel = "N",
      description =
          "Publishes a second for latency. Default: 1000, and above 32 subscribers 32000 divided by their number.")
  private @Nullable Integer rate;

  @Option(
      names = "--time-one-in",
      paramLabel = "N",
      description =
          "For rate: count every delivery, but take the latency of only one in N. Default: 1.")
  private int timeOneIn = 1;

  @Option(
      names = "--sink",
      paramLabel = "HOOK",
      description =
          "For cost: count at xdp or tc for all. Default: at the cheaper for each system.")
  private @Nullable SinkHook sink;

  @Option(
      names = "--batch",
      split = ",",
      paramLabel = "N",
      description = "For pods: datagrams in each send, each from 1 to 64. Default: 1,44.")
  private @Nullable List<Integer> batches;

  @Option(
      names = "--readers",
      split = ",",
      paramLabel = "KIND",
      description = "For pods: gro or plain, for sockets with or without UDP_GRO. Default: gro.")
  private @Nullable List<SocketKind> readers;

  @Option(
      names = "--offers",
      split = ",",
      paramLabel = "NAME",
      description = "For loss: of ${COMPLETION-CANDIDATES}. Default: all.")
  private @Nullable List<OfferedLoad> offers;

  @Mixin private AgentBuilds builds = new AgentBuilds();
  @Mixin private SystemOptions systemOptions = new SystemOptions();
  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    List<FanoutWorkload> grid = grid();
    require(rate == null || (rate >= 1 && rate <= 10_000_000), "--rate must be from 1 to 10000000");
    RunOptions.requireRange("--time-one-in", List.of(timeOneIn), 1, 100_000);
    ExternalBrokers noExternalBrokers = new ExternalBrokers();
    List<PubSubSystem> systems =
        builds.withBaseline(
            systemOptions.choose(
                Stream.concat(DATAGRAM_SYSTEMS.stream(), OTHER_SYSTEMS.stream()).toList(),
                List.of(
                    PubSubSystem.KERNCAST_RELIABLE,
                    PubSubSystem.KERNCAST_SHARED_REMOTE,
                    PubSubSystem.KERNCAST_PODS,
                    PubSubSystem.KERNCAST_PODS_REMOTE,
                    PubSubSystem.BASELINE,
                    PubSubSystem.BASELINE_TC),
                noExternalBrokers));
    List<Measure> chosen =
        options
            .choose(measures, List.of(Measure.values()), List.of(Measure.COST, Measure.LATENCY))
            .stream()
            .filter(each -> systems.stream().anyMatch(each::appliesTo))
            .sorted()
            .toList();
    require(
        !chosen.isEmpty(),
        "cost and loss apply only to "
            + DATAGRAM_SYSTEMS
            + ", and pods to kerncast-shared and all of those but bpf-broker");
    List<OfferedLoad> allOffers = List.of(OfferedLoad.values());
    List<OfferedLoad> chosenOffers = options.choose(offers, allOffers, allOffers);
    List<PodCase> podCases = podCases(grid);
    int cells =
        chosen.stream()
            .mapToInt(
                measure ->
                    switch (measure) {
                      case LOSS -> grid.size() * chosenOffers.size();
                      case PODS -> podCases.size();
                      default -> grid.size();
                    })
            .sum();
    SuiteRunner runner = new SuiteRunner(options, length(), cells);
    DatagramBenchmarks datagrams =
        new DatagramBenchmarks(runner, builds, length(), options.warmUp());
    try (SystemLauncher launcher =
        new SystemLauncher(2, systemOptions, noExternalBrokers, builds, runner)) {
      ClientBenchmarks benchmarks = new ClientBenchmarks(launcher, options.warmUp());
      for (Measure measure : chosen) {
        List<PubSubSystem> applicable = systems.stream().filter(measure::appliesTo).toList();
        switch (measure) {
          case COST -> datagrams.cost(applicable, grid, Optional.ofNullable(sink));
          case PODS -> datagrams.pods(applicable, podCases);
          case LOSS -> datagrams.loss(applicable, grid, chosenOffers);
          case LATENCY -> latency(runner, benchmarks, applicable, grid);
          case RATE -> rate(runner, benchmarks, applicable, grid);
        }
      }
    }
    return runner.finish();
  }

  private Duration length() {
    return options.length(1);
  }

  private List<FanoutWorkload> grid() {
    List<Integer> counts =
        RunOptions.requireRange(
            "--subscribers",
            options.choose(subscribers, List.of(1, 8, 32, 64, 256, 1024), List.of(1, 32)),
            1,
            4096);
    return RunOptions.requireRange(
            "--bytes", options.choose(bytes, List.of(64, 1400), List.of(64)), 16, 1440)
        .stream()
        .flatMap(size -> counts.stream().map(count -> new FanoutWorkload(count, size)))
        .toList();
  }

  private List<PodCase> podCases(List<FanoutWorkload> grid) {
    List<Integer> sizes =
        RunOptions.requireRange(
            "--batch",
            options.choose(batches, List.of(1, 44), List.of(44)),
            1,
            PlainSocket.MAX_BATCH_DATAGRAMS);
    List<SocketKind> groOnly = List.of(SocketKind.GRO);
    List<PodCase> podCases = new ArrayList<>();
    for (FanoutWorkload each : grid) {
      FanoutWorkload inPods = each.withHosts(RoutedPods.addresses(each.subscribers()));
      for (int batch : sizes) {
        for (SocketKind kind : options.choose(readers, groOnly, groOnly)) {
          podCases.add(new PodCase(inPods, batch, kind));
        }
      }
    }
    return podCases;
  }

  private void latency(
      SuiteRunner runner,
      ClientBenchmarks benchmarks,
      List<PubSubSystem> systems,
      List<FanoutWorkload> grid) {
    ResultTable table =
        new ResultTable("latency", "Latency under light load", "bytes", "subscribers")
            .comparing(Metric.P50_US, Metric.P99_US)
            .showing(
                Metric.MEAN_US,
                Metric.PUBLISHES_PER_SECOND,
                Metric.CPU_PERCENT,
                Metric.LOST,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT);
    for (FanoutWorkload each : grid) {
      ClientPlan plan = ClientPlan.fanOut(each.subscribers(), each.messageBytes());
      double perSecond = rate != null ? rate : Math.min(1000, 32_000.0 / each.subscribers());
      ClientBenchmarks.Procedure procedure =
          clients -> {
            LoadGenerator generator = LoadGenerator.fanOut(clients, plan);
            // New sockets and connections are slow at first.
            generator.probe(perSecond, length().dividedBy(5));
            return generator.paced(perSecond, length()).sample();
          };
      runner.measure(
          table,
          List.of(each.messageBytes(), each.subscribers()),
          systems.stream().map(system -> benchmarks.of(system, plan, procedure)).toList());
    }
  }

  private void rate(
      SuiteRunner runner,
      ClientBenchmarks benchmarks,
      List<PubSubSystem> systems,
      List<FanoutWorkload> grid) {
    ResultTable table = RateSearch.table();
    for (FanoutWorkload each : grid) {
      ClientPlan plan =
          ClientPlan.fanOut(each.subscribers(), each.messageBytes()).timingOneIn(timeOneIn);
      runner.measure(
          table,
          List.of(each.messageBytes(), each.subscribers()),
          systems.stream()
              .map(
                  system ->
                      benchmarks.of(system, plan, new RateSearch(plan, length(), options.quick())))
              .toList());
    }
  }
}
