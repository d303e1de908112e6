package io.kerncast.bench.fanout;

import io.kerncast.bench.baseline.CloningBroker;
import io.kerncast.bench.peers.Builds;
import io.kerncast.bench.peers.PathAgent;
import io.kerncast.bench.peers.Peer;
import io.kerncast.bench.report.Table;
import io.kerncast.bench.run.Runner;
import io.kerncast.bench.sink.CountingSink;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/** Runs the measures that apply only to plain datagrams, each system in namespaces of its own. */
record DatagramMeasures(Runner runner, Builds builds, Duration length, Duration warmUp) {
  private record Setup<T>(String name, T network, Contender contender) {}

  /** Without a given hook, each system's copies are counted at the one that is cheaper for it. */
  void cost(List<Peer> peers, List<Workload> grid, Optional<CountingSink.Hook> sink) {
    Table table = Cost.table("cost", "bytes", "subscribers");
    try (Lab lab = new Lab()) {
      List<Setup<Line>> setups = peers.stream().map(it -> forCost(lab, it, grid, sink)).toList();
      Line deaf = Line.deaf(lab);
      for (Workload each : grid) {
        Duration warm = warmUp(each.equals(grid.getFirst()));
        runner.measure(
            table,
            List.of(each.messageBytes(), each.subscribers()),
            setups.stream()
                .map(it -> new Cost(it.name, it.network, it.contender, each, deaf, length, warm))
                .toList());
      }
    }
  }

  void loss(List<Peer> peers, List<Workload> grid, List<Loss.Offer> offers) {
    Table table = Loss.table();
    try (Lab lab = new Lab()) {
      List<Setup<Line>> setups = peers.stream().map(it -> forLoss(lab, it, grid)).toList();
      for (Workload each : grid) {
        Duration warm = warmUp(each.equals(grid.getFirst()));
        for (Loss.Offer offer : offers) {
          runner.measure(
              table,
              List.of(each.messageBytes(), each.subscribers(), offer),
              setups.stream()
                  .map(it -> new Loss(it.name, it.network, it.contender, each, offer, length, warm))
                  .toList());
        }
      }
    }
  }

  void pods(List<Peer> peers, List<PodCost.Shape> shapes) {
    Table table = PodCost.table();
    List<Workload> grid = shapes.stream().map(PodCost.Shape::workload).toList();
    try (Lab lab = new Lab()) {
      List<Setup<PodNetwork>> setups = peers.stream().map(it -> forPods(lab, it, grid)).toList();
      for (PodCost.Shape each : shapes) {
        Duration warm = warmUp(each.equals(shapes.getFirst()));
        runner.measure(
            table,
            each.keys(),
            setups.stream()
                .map(it -> new PodCost(it.name, it.network, it.contender, each, length, warm))
                .toList());
      }
    }
  }

  private Duration warmUp(boolean firstCell) {
    return firstCell ? warmUp : warmUp.dividedBy(3);
  }

  private Setup<Line> forCost(
      Lab lab, Peer peer, List<Workload> grid, Optional<CountingSink.Hook> sink) {
    boolean xdp = peer == Peer.KERNCAST || peer == Peer.BASELINE;
    CountingSink.Hook hook = sink.orElse(xdp ? CountingSink.Hook.XDP : CountingSink.Hook.TC);
    Line line = Line.build(lab, hook);
    if (xdp && hook == CountingSink.Hook.TC) {
      line.star().nodes().getLast().acceptXdpFrames("eth0");
    }
    Contender contender = contender(lab, peer, line.star(), grid, Relay.Threading.INLINE);
    return new Setup<>(peer.toString(), line, contender);
  }

  private Setup<Line> forLoss(Lab lab, Peer peer, List<Workload> grid) {
    Line line = Line.build(lab, CountingSink::checkingOrder);
    Contender contender = contender(lab, peer, line.star(), grid, Relay.Threading.OWN_THREAD);
    return new Setup<>(peer.toString(), line, contender);
  }

  private Setup<PodNetwork> forPods(Lab lab, Peer peer, List<Workload> grid) {
    PodNetwork pods =
        PodNetwork.build(lab, grid.stream().mapToInt(Workload::subscribers).max().orElseThrow());
    Contender contender = contender(lab, peer, pods.star(), grid, Relay.Threading.INLINE);
    // TC serves a pod's device even where the dataPath is XDP.
    Optional<PathAgent> xdp = contender.agent().filter(agent -> agent.path().equals("xdp"));
    if (xdp.isPresent()) {
      contender = new Product(new PathAgent(pods.star(), xdp.get().agent(), "tc"));
    }
    return new Setup<>(peer.toString(), pods, contender);
  }

  private Contender contender(
      Lab lab, Peer peer, StarNetwork star, List<Workload> grid, Relay.Threading threading) {
    return switch (peer) {
      case SENDTO, SENDMMSG, GSO_RELAY -> lab.own(new Relay(peer, star.broker(), threading));
      case BPF_BROKER -> new Cloning(star, lab.own(CloningBroker.attach(star)));
      default ->
          new Product(
              PathAgent.launch(
                  lab,
                  star,
                  builds.variant(peer),
                  PathAgent.USUAL_LIMITS,
                  Workload.manifest(grid)));
    };
  }
}
