package io.kerncast.bench.fanout;

import io.kerncast.bench.baseline.CloningBroker;
import io.kerncast.bench.fanout.LossBenchmark.OfferedLoad;
import io.kerncast.bench.fanout.PodCostBenchmark.PodCase;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.run.Benchmark;
import io.kerncast.bench.run.SuiteRunner;
import io.kerncast.bench.sink.CountingSink;
import io.kerncast.bench.sink.CountingSink.SinkHook;
import io.kerncast.bench.systems.AgentBuilds;
import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.bench.systems.TwoPods;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import java.time.Duration;
import java.util.List;
import java.util.Optional;

/**
 * Sets up and runs the {@code cost}, {@code loss} and {@code pods} tables, which apply only to
 * plain datagrams. Each system gets its own namespaces.
 */
record DatagramBenchmarks(
    SuiteRunner runner, AgentBuilds builds, Duration length, Duration warmUp) {
  private record Setup<T>(String name, T network, BrokerUnderTest broker) {}

  /**
   * Unless a hook is given, the sink counts each system's copies at the hook that is cheaper for
   * it.
   */
  void cost(List<PubSubSystem> systems, List<FanoutWorkload> grid, Optional<SinkHook> sink) {
    ResultTable table = CpuCostBenchmark.table("cost", "bytes", "subscribers");
    try (Lab lab = new Lab()) {
      List<Setup<SinkNetwork>> setups =
          systems.stream().map(it -> setUpCost(lab, it, grid, sink)).toList();
      SinkNetwork discarding = SinkNetwork.discarding(lab);
      for (FanoutWorkload cell : grid) {
        Duration cellWarmUp = warmUp(cell.equals(grid.getFirst()));
        runner.measure(
            table,
            List.of(cell.messageBytes(), cell.subscribers()),
            setups.stream()
                .map(
                    it ->
                        new CpuCostBenchmark(
                            it.name, it.network, it.broker, cell, discarding, length, cellWarmUp))
                .toList());
      }
    }
  }

  void loss(List<PubSubSystem> systems, List<FanoutWorkload> grid, List<OfferedLoad> offers) {
    ResultTable table = LossBenchmark.table();
    try (Lab lab = new Lab()) {
      List<Setup<SinkNetwork>> setups =
          systems.stream().map(it -> setUpLoss(lab, it, grid)).toList();
      for (FanoutWorkload cell : grid) {
        Duration cellWarmUp = warmUp(cell.equals(grid.getFirst()));
        for (OfferedLoad offer : offers) {
          runner.measure(
              table,
              List.of(cell.messageBytes(), cell.subscribers(), offer),
              setups.stream()
                  .map(
                      it ->
                          new LossBenchmark(
                              it.name, it.network, it.broker, cell, offer, length, cellWarmUp))
                  .toList());
        }
      }
    }
  }

  void pods(List<PubSubSystem> systems, List<PodCase> podCases) {
    ResultTable table = PodCostBenchmark.table();
    List<FanoutWorkload> grid = podCases.stream().map(PodCase::workload).toList();
    try (Lab lab = new Lab()) {
      List<PodBenchmarks> setups =
          systems.stream().map(it -> podBenchmarks(lab, it, grid)).toList();
      for (PodCase cell : podCases) {
        Duration cellWarmUp = warmUp(cell.equals(podCases.getFirst()));
        runner.measure(
            table, cell.keys(), setups.stream().map(it -> it.of(cell, cellWarmUp)).toList());
      }
    }
  }

  private interface PodBenchmarks {
    Benchmark of(PodCase cell, Duration cellWarmUp);
  }

  private PodBenchmarks podBenchmarks(Lab lab, PubSubSystem system, List<FanoutWorkload> grid) {
    if (system.isShared()) {
      TwoPods pods = TwoPods.start(lab, system);
      return (cell, cellWarmUp) ->
          new RingCostBenchmark(system.toString(), pods, cell, length, cellWarmUp);
    }
    Setup<RoutedPods> setup = setUpPods(lab, system, grid);
    return (cell, cellWarmUp) ->
        new PodCostBenchmark(setup.name, setup.network, setup.broker, cell, length, cellWarmUp);
  }

  private Duration warmUp(boolean firstCell) {
    return firstCell ? warmUp : warmUp.dividedBy(3);
  }

  private Setup<SinkNetwork> setUpCost(
      Lab lab, PubSubSystem system, List<FanoutWorkload> grid, Optional<SinkHook> sink) {
    boolean xdp = system == PubSubSystem.KERNCAST || system == PubSubSystem.BASELINE;
    SinkHook hook = sink.orElse(xdp ? SinkHook.XDP : SinkHook.TC);
    SinkNetwork network = SinkNetwork.build(lab, hook);
    if (xdp && hook == SinkHook.TC) {
      network.star().nodes().getLast().acceptXdpFrames("eth0");
    }
    BrokerUnderTest broker =
        startBroker(lab, system, network.star(), grid, RelayUnderTest.Threading.INLINE);
    return new Setup<>(system.toString(), network, broker);
  }

  private Setup<SinkNetwork> setUpLoss(Lab lab, PubSubSystem system, List<FanoutWorkload> grid) {
    SinkNetwork network = SinkNetwork.build(lab, CountingSink::checkingOrder);
    BrokerUnderTest broker =
        startBroker(lab, system, network.star(), grid, RelayUnderTest.Threading.OWN_THREAD);
    return new Setup<>(system.toString(), network, broker);
  }

  private Setup<RoutedPods> setUpPods(Lab lab, PubSubSystem system, List<FanoutWorkload> grid) {
    RoutedPods pods =
        RoutedPods.build(
            lab, grid.stream().mapToInt(each -> each.hosts().size()).max().orElseThrow());
    BrokerUnderTest broker =
        startBroker(lab, system, pods.star(), grid, RelayUnderTest.Threading.INLINE);
    // TC serves a pod's device even where the dataPath is XDP.
    Optional<MeasuredAgent> xdp = broker.agent().filter(agent -> agent.path().equals("xdp"));
    if (xdp.isPresent()) {
      broker = new AgentUnderTest(new MeasuredAgent(pods.star(), xdp.get().agent(), "tc"));
    }
    return new Setup<>(system.toString(), pods, broker);
  }

  private BrokerUnderTest startBroker(
      Lab lab,
      PubSubSystem system,
      StarNetwork star,
      List<FanoutWorkload> grid,
      RelayUnderTest.Threading threading) {
    return switch (system) {
      case SENDTO, SENDMMSG, GSO_RELAY ->
          lab.own(new RelayUnderTest(system, star.broker(), threading));
      case BPF_BROKER -> new CloningBrokerUnderTest(star, lab.own(CloningBroker.attach(star)));
      default ->
          new AgentUnderTest(
              MeasuredAgent.launch(
                  lab,
                  star,
                  builds.variant(system),
                  MeasuredAgent.NORMAL_LIMITS,
                  FanoutWorkload.manifest(grid)));
    };
  }
}
