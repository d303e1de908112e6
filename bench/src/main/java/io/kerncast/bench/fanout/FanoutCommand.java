package io.kerncast.bench.fanout;

import static io.kerncast.bench.peers.Peer.BPF_BROKER;
import static io.kerncast.bench.peers.Peer.GSO_RELAY;
import static io.kerncast.bench.peers.Peer.KERNCAST;
import static io.kerncast.bench.peers.Peer.KERNCAST_SOCKET;
import static io.kerncast.bench.peers.Peer.KERNCAST_TC;
import static io.kerncast.bench.peers.Peer.SENDMMSG;
import static io.kerncast.bench.peers.Peer.SENDTO;
import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.measure.Entrants;
import io.kerncast.bench.measure.Feed;
import io.kerncast.bench.peers.Brokers;
import io.kerncast.bench.peers.Builds;
import io.kerncast.bench.peers.Peer;
import io.kerncast.bench.peers.PeerOptions;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.peers.Stage;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.Runner;
import io.kerncast.bench.sink.CountingSink;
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

@Command(
    name = "fanout",
    description =
        "CPU per delivery, loss, latency and highest rate of one topic with many subscribers.",
    sortOptions = false)
public final class FanoutCommand implements Callable<Integer> {
  /** Those whose copies a sink can count in place of sockets. */
  private static final List<Peer> DATAGRAMS =
      List.of(KERNCAST, KERNCAST_TC, KERNCAST_SOCKET, SENDTO, SENDMMSG, GSO_RELAY, BPF_BROKER);

  private static final List<Peer> OTHERS =
      List.of(
          Peer.KERNCAST_STREAM,
          Peer.NATS,
          Peer.MOSQUITTO,
          Peer.REDIS,
          Peer.ZEROMQ,
          Peer.NNG,
          Peer.NANOMSG,
          Peer.AERON);

  enum Measure {
    COST,
    PODS,
    LOSS,
    LATENCY,
    RATE;

    boolean appliesTo(Peer peer) {
      boolean datagrams = DATAGRAMS.contains(peer) || peer.isBaseline();
      return switch (this) {
        case COST, LOSS -> datagrams;
        case PODS -> datagrams && peer != BPF_BROKER;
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
      names = "--sink",
      paramLabel = "HOOK",
      description =
          "For cost: count at xdp or tc for all. Default: at the cheaper for each system.")
  private CountingSink.@Nullable Hook sink;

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
  private @Nullable List<PodCost.Readers> readers;

  @Option(
      names = "--offers",
      split = ",",
      paramLabel = "NAME",
      description = "For loss: of ${COMPLETION-CANDIDATES}. Default: all.")
  private @Nullable List<Loss.Offer> offers;

  @Mixin private Builds builds = new Builds();
  @Mixin private PeerOptions peerOptions = new PeerOptions();
  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    List<Workload> grid = grid();
    require(rate == null || (rate >= 1 && rate <= 10_000_000), "--rate must be from 1 to 10000000");
    Brokers none = new Brokers();
    List<Peer> peers =
        builds.withBaseline(
            peerOptions.choose(
                Stream.concat(DATAGRAMS.stream(), OTHERS.stream()).toList(),
                List.of(Peer.KERNCAST_RELIABLE, Peer.BASELINE, Peer.BASELINE_TC),
                none));
    List<Measure> chosen =
        options
            .choose(measures, List.of(Measure.values()), List.of(Measure.COST, Measure.LATENCY))
            .stream()
            .filter(each -> peers.stream().anyMatch(each::appliesTo))
            .sorted()
            .toList();
    require(
        !chosen.isEmpty(),
        "cost and loss apply only to " + DATAGRAMS + ", and pods to all of those but bpf-broker");
    List<Loss.Offer> allOffers = List.of(Loss.Offer.values());
    List<Loss.Offer> chosenOffers = options.choose(offers, allOffers, allOffers);
    List<PodCost.Shape> shapes = podShapes(grid);
    int cells =
        chosen.stream()
            .mapToInt(
                measure ->
                    switch (measure) {
                      case LOSS -> grid.size() * chosenOffers.size();
                      case PODS -> shapes.size();
                      default -> grid.size();
                    })
            .sum();
    Runner runner = new Runner(options, length(), cells);
    DatagramMeasures datagrams = new DatagramMeasures(runner, builds, length(), options.warmUp());
    try (Stage stage = new Stage(2, peerOptions, none, builds, runner)) {
      Entrants entrants = new Entrants(stage, options.warmUp());
      for (Measure measure : chosen) {
        List<Peer> systems = peers.stream().filter(measure::appliesTo).toList();
        switch (measure) {
          case COST -> datagrams.cost(systems, grid, Optional.ofNullable(sink));
          case PODS -> datagrams.pods(systems, shapes);
          case LOSS -> datagrams.loss(systems, grid, chosenOffers);
          case LATENCY -> latency(runner, entrants, systems, grid);
          case RATE -> rate(runner, entrants, systems, grid);
        }
      }
    }
    return runner.finish();
  }

  private Duration length() {
    return options.length(1);
  }

  private List<Workload> grid() {
    List<Integer> counts =
        RunOptions.within(
            "--subscribers",
            options.choose(subscribers, List.of(1, 8, 32, 64, 256, 1024), List.of(1, 32)),
            1,
            4096);
    return RunOptions.within(
            "--bytes", options.choose(bytes, List.of(64, 1400), List.of(64)), 16, 1440)
        .stream()
        .flatMap(size -> counts.stream().map(count -> new Workload(count, size)))
        .toList();
  }

  private List<PodCost.Shape> podShapes(List<Workload> grid) {
    List<Integer> sizes =
        RunOptions.within(
            "--batch",
            options.choose(batches, List.of(1, 44), List.of(44)),
            1,
            PlainSocket.MAX_BATCH_DATAGRAMS);
    List<PodCost.Readers> usual = List.of(PodCost.Readers.GRO);
    List<PodCost.Shape> shapes = new ArrayList<>();
    for (Workload each : grid) {
      Workload inPods = each.on(PodNetwork.addresses(each.subscribers()));
      for (int batch : sizes) {
        for (PodCost.Readers kind : options.choose(readers, usual, usual)) {
          shapes.add(new PodCost.Shape(inPods, batch, kind));
        }
      }
    }
    return shapes;
  }

  private void latency(Runner runner, Entrants entrants, List<Peer> peers, List<Workload> grid) {
    Table table =
        new Table("latency", "Latency under light load", "bytes", "subscribers")
            .comparing(Metric.P50_US, Metric.P99_US)
            .showing(
                Metric.MEAN_US,
                Metric.PUBLISHES_PER_SECOND,
                Metric.CPU_PERCENT,
                Metric.LOST,
                Metric.ON_PATH_PERCENT,
                Metric.QUEUED_PERCENT);
    for (Workload each : grid) {
      Plan plan = Plan.fanOut(each.subscribers(), each.messageBytes());
      double perSecond = rate != null ? rate : Math.min(1000, 32_000.0 / each.subscribers());
      Entrants.Trial trial =
          session -> {
            Feed feed = Feed.fanOut(session, plan);
            // New sockets and connections are slow at first.
            feed.probe(perSecond, length().dividedBy(5));
            return feed.paced(perSecond, length()).sample();
          };
      runner.measure(
          table,
          List.of(each.messageBytes(), each.subscribers()),
          peers.stream().map(peer -> entrants.of(peer, plan, trial)).toList());
    }
  }

  private void rate(Runner runner, Entrants entrants, List<Peer> peers, List<Workload> grid) {
    Table table = RateSearch.table();
    for (Workload each : grid) {
      Plan plan = Plan.fanOut(each.subscribers(), each.messageBytes());
      runner.measure(
          table,
          List.of(each.messageBytes(), each.subscribers()),
          peers.stream()
              .map(peer -> entrants.of(peer, plan, new RateSearch(plan, length(), options.quick())))
              .toList());
    }
  }
}
