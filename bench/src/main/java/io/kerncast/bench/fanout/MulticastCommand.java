package io.kerncast.bench.fanout;

import io.kerncast.bench.fanout.PodCostBenchmark.PodCase;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.ResultTable;
import io.kerncast.bench.run.RunOptions;
import io.kerncast.bench.run.SuiteRunner;
import io.kerncast.bench.systems.AgentBuilds;
import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.bench.systems.PubSubSystem;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.StarNetwork;
import io.kerncast.lab.Yaml;
import io.kerncast.linux.GroupJoin;
import io.kerncast.linux.PlainSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.concurrent.Callable;
import java.util.stream.IntStream;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/** The {@code multicast} suite: what a multicast delivery costs, and what other traffic pays. */
@Command(
    name = "multicast",
    description =
        "CPU per multicast delivery beside a topic's, and what the hooks add to a pod's other traffic.",
    showDefaultValues = true,
    sortOptions = false)
public final class MulticastCommand implements Callable<Integer> {
  private static final InetAddress ANY = InetAddress.ofLiteral("0.0.0.0");
  private static final InetSocketAddress GROUP =
      new InetSocketAddress(InetAddress.ofLiteral("239.1.1.1"), FanoutWorkload.FIRST_PORT);
  private static final String MULTICAST = "multicast: {groups: [239.0.0.0/8]}";
  private static final BrokerUnderTest NO_BROKER = _ -> {};

  private enum Layout {
    ROUTED,
    BRIDGED;

    @Override
    public String toString() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /**
   * The first pod sends straight to an address, and each subscriber takes a port on any address.
   */
  private record DirectSockets(RoutedPods pods, InetSocketAddress target) implements PodSockets {
    @Override
    public PlainSocket publisher() {
      return pods.star()
          .nodes()
          .getFirst()
          .call(() -> new PlainSocket(new InetSocketAddress(ANY, 0), List.of(target)));
    }

    @Override
    public PlainSocket subscriber(InetSocketAddress local) {
      return pods.podOf(local.getAddress())
          .call(() -> new PlainSocket(new InetSocketAddress(ANY, target.getPort()), List.of()));
    }
  }

  @Option(names = "--pods", paramLabel = "N", description = "The group's members, from 1 to 200.")
  private int members = 32;

  @Option(names = "--bytes", paramLabel = "N", description = "The message, from 16 to 1440.")
  private int bytes = 64;

  @Mixin private AgentBuilds builds = new AgentBuilds();
  @Mixin private RunOptions options = new RunOptions();

  @Override
  public Integer call() {
    RunOptions.requireRange("--pods", List.of(members), 1, 200);
    RunOptions.requireRange("--bytes", List.of(bytes), 16, 1440);
    boolean hasBaseline = !builds.withBaseline(List.of()).isEmpty();
    SuiteRunner runner = new SuiteRunner(options, options.length(1), 1 + Layout.values().length);
    measureDelivery(runner);
    ResultTable table =
        new ResultTable("other", "CPU per unicast datagram between two pods, on one CPU", "layout")
            .comparing(Metric.NS_WITH_PUBLISHER)
            .showing(Metric.LOST);
    for (Layout layout : Layout.values()) {
      try (Lab lab = new Lab()) {
        List<PodCostBenchmark> rows = new ArrayList<>();
        if (hasBaseline) {
          rows.add(
              otherTraffic(
                  lab, layout, "baseline", builds.variant(PubSubSystem.BASELINE).kerncast(), ""));
        }
        rows.add(otherTraffic(lab, layout, "kerncast", Lab.kerncast(), ""));
        rows.add(otherTraffic(lab, layout, "kerncast-multicast", Lab.kerncast(), MULTICAST));
        runner.measure(table, List.of(layout), rows);
      }
    }
    return runner.finish();
  }

  /** Both rows use the same pods and the same agent, and send the same bytes. */
  private void measureDelivery(SuiteRunner runner) {
    ResultTable table =
        new ResultTable(
                "multicast",
                "CPU per message from a pod to a socket in each pod, with the send, on one CPU",
                "bytes",
                "pods")
            .comparing(Metric.NS_WITH_PUBLISHER)
            .showing(Metric.LOST, Metric.ON_PATH_PERCENT, Metric.QUEUED_PERCENT);
    PodCase cell = cell(members);
    try (Lab lab = new Lab()) {
      RoutedPods pods = RoutedPods.build(lab, members);
      for (Host pod : pods.star().nodes().subList(1, 1 + members)) {
        int device = pod.indexOf("eth0");
        lab.own(pod.call(() -> new GroupJoin(GROUP.getAddress(), device)));
      }
      Agent agent = start(lab, pods, Lab.kerncast(), MULTICAST, cell.workload().manifest());
      agent
          .process()
          .await("the pods' reports", () -> agent.metric("kerncast_subscriptions") == 2L * members);
      BrokerUnderTest broker = new AgentUnderTest(new MeasuredAgent(pods.star(), agent, "tc"));
      runner.measure(
          table,
          List.of(bytes, members),
          List.of(
              row("topic", pods, broker, cell),
              row("multicast", new DirectSockets(pods, GROUP), broker, cell)));
    }
  }

  private PodCostBenchmark otherTraffic(
      Lab lab, Layout layout, String name, String kerncast, String spec) {
    RoutedPods pods = RoutedPods.build(lab, 1);
    Host node = pods.star().broker();
    node.call(() -> Files.writeString(Path.of("/proc/sys/net/ipv4/ip_forward"), "1"));
    if (layout == Layout.BRIDGED) {
      bridge(pods);
    }
    start(lab, pods, kerncast, spec, "");
    PodCase cell = cell(1);
    return row(
        name, new DirectSockets(pods, cell.workload().targets().getFirst()), NO_BROKER, cell);
  }

  /** Puts the pods' devices on a bridge, and the pods in its subnet. */
  private static void bridge(RoutedPods pods) {
    StarNetwork star = pods.star();
    star.broker().ip("link add cni0 up type bridge", "addr add 10.201.0.1/16 dev cni0");
    for (int pod = 0; pod < star.nodes().size(); pod++) {
      String device = StarNetwork.device(pod);
      star.broker().ip("addr flush dev " + device, "link set " + device + " master cni0");
      star.nodes().get(pod).ip("route add 10.201.0.0/16 dev eth0");
    }
  }

  private static Agent start(
      Lab lab, RoutedPods pods, String kerncast, String spec, String resources) {
    Path manifest = lab.file(Yaml.broker(spec) + resources);
    return Agent.launch(kerncast, pods.star().broker(), List.of(), manifest).awaitReady();
  }

  private PodCase cell(int pods) {
    List<InetAddress> addresses =
        IntStream.rangeClosed(1, pods).mapToObj(StarNetwork::address).toList();
    return new PodCase(
        new FanoutWorkload(pods, bytes).withHosts(addresses), 1, PodCostBenchmark.SocketKind.PLAIN);
  }

  private PodCostBenchmark row(
      String name, PodSockets sockets, BrokerUnderTest broker, PodCase cell) {
    return new PodCostBenchmark(name, sockets, broker, cell, options.length(1), options.warmUp());
  }
}
