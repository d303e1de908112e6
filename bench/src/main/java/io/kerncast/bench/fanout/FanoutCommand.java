package io.kerncast.bench.fanout;

import static io.kerncast.bench.lab.LabException.require;
import static io.kerncast.bench.peers.Peer.BPF_BROKER;
import static io.kerncast.bench.peers.Peer.KERNCAST;
import static io.kerncast.bench.peers.Peer.KERNCAST_SOCKET;
import static io.kerncast.bench.peers.Peer.KERNCAST_TC;
import static io.kerncast.bench.peers.Peer.SENDMMSG;
import static io.kerncast.bench.peers.Peer.SENDTO;
import static java.util.stream.Collectors.joining;

import io.kerncast.bench.lab.Lab;
import io.kerncast.bench.measure.Entrants;
import io.kerncast.bench.measure.Feed;
import io.kerncast.bench.peers.Brokers;
import io.kerncast.bench.peers.Peer;
import io.kerncast.bench.peers.PeerOptions;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.peers.Stage;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.Runner;
import io.kerncast.bpf.linux.PlainSocket;
import io.kerncast.bpf.sink.CountingSink;
import java.time.Duration;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.function.Function;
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
      List.of(KERNCAST, KERNCAST_TC, KERNCAST_SOCKET, SENDTO, SENDMMSG, BPF_BROKER);

  private static final List<Peer> OTHERS =
      List.of(
          Peer.KERNCAST_STREAM,
          Peer.NATS,
          Peer.MOSQUITTO,
          Peer.REDIS,
          Peer.ZEROMQ,
          Peer.NNG,
          Peer.NANOMSG);

  enum Measure {
    COST,
    LOSS,
    LATENCY,
    RATE
  }

  @Option(
      names = "--measure",
      split = ",",
      paramLabel = "NAME",
      description =
          "Of cost, loss, latency and rate. Default: all, or with --quick cost and latency.")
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

  @Mixin private PeerOptions peerOptions = new PeerOptions();
  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    List<Workload> grid = grid();
    require(rate == null || (rate >= 1 && rate <= 10_000_000), "--rate must be from 1 to 10000000");
    Brokers none = new Brokers();
    List<Peer> peers =
        peerOptions.choose(
            Stream.concat(DATAGRAMS.stream(), OTHERS.stream()).toList(),
            List.of(Peer.KERNCAST_RELIABLE),
            none);
    List<Peer> datagrams = peers.stream().filter(DATAGRAMS::contains).toList();
    List<Measure> chosen =
        options
            .choose(measures, List.of(Measure.values()), List.of(Measure.COST, Measure.LATENCY))
            .stream()
            .filter(each -> !datagrams.isEmpty() || each == Measure.LATENCY || each == Measure.RATE)
            .sorted()
            .toList();
    require(!chosen.isEmpty(), "cost and loss apply only to " + DATAGRAMS);
    int cells =
        grid.size()
            * (chosen.size()
                + (chosen.contains(Measure.LOSS) ? Loss.Offer.values().length - 1 : 0));
    Runner runner = new Runner(options, length(), cells);
    try (Stage stage = new Stage(2, peerOptions, none, runner)) {
      Entrants entrants = new Entrants(stage, options.warmUp());
      for (Measure measure : chosen) {
        switch (measure) {
          case COST -> cost(runner, datagrams, grid);
          case LOSS -> loss(runner, datagrams, grid);
          case LATENCY -> latency(runner, entrants, peers, grid);
          case RATE -> rate(runner, entrants, peers, grid);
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

  private void cost(Runner runner, List<Peer> peers, List<Workload> grid) {
    Table table = Cost.table("cost", "bytes", "subscribers");
    try (Lab lab = new Lab()) {
      Map<Peer, Contender> all =
          contenders(
              lab,
              peers,
              grid,
              peer ->
                  sink != null
                      ? sink
                      : peer == KERNCAST ? CountingSink.Hook.XDP : CountingSink.Hook.TC);
      Line deaf = Line.deaf(lab);
      for (Workload each : grid) {
        Duration warmUp = options.warmUp().dividedBy(each.equals(grid.getFirst()) ? 1 : 3);
        runner.measure(
            table,
            List.of(each.messageBytes(), each.subscribers()),
            all.entrySet().stream()
                .map(
                    it ->
                        new Cost(
                            it.getKey().toString(), it.getValue(), each, deaf, length(), warmUp))
                .toList());
      }
    }
  }

  private void loss(Runner runner, List<Peer> peers, List<Workload> grid) {
    Table table = Loss.table();
    try (Lab lab = new Lab()) {
      Map<Peer, Contender> all = contenders(lab, peers, grid, _ -> CountingSink.Hook.XDP);
      for (Workload each : grid) {
        for (Loss.Offer offer : Loss.Offer.values()) {
          runner.measure(
              table,
              List.of(each.messageBytes(), each.subscribers(), offer),
              all.entrySet().stream()
                  .map(it -> new Loss(it.getKey().toString(), it.getValue(), each, offer, length()))
                  .toList());
        }
      }
    }
  }

  private static Map<Peer, Contender> contenders(
      Lab lab, List<Peer> peers, List<Workload> grid, Function<Peer, CountingSink.Hook> hook) {
    String resources = grid.stream().map(Workload::manifest).distinct().collect(joining());
    Map<Peer, Contender> all = new LinkedHashMap<>();
    for (Peer peer : peers) {
      Line line = Line.build(lab, hook.apply(peer));
      if (peer == KERNCAST && hook.apply(peer) == CountingSink.Hook.TC) {
        line.star().nodes().getLast().acceptXdpFrames("eth0");
      }
      all.put(
          peer,
          switch (peer) {
            case SENDTO -> lab.own(new Relay(line, PlainSocket::sendToAll));
            case SENDMMSG -> lab.own(new Relay(line, PlainSocket::sendToAllAtOnce));
            case BPF_BROKER -> new Cloning(line, lab.own(line.star().cloningBroker()));
            default -> new Product(lab, line, peer.dataPath(), resources);
          });
    }
    return all;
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
                Metric.ON_PATH_PERCENT);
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
