package io.kerncast.e2e.cluster;

import static io.kerncast.e2e.cluster.Installation.manifest;

import java.io.IOException;
import java.time.Duration;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Measures what a change costs with many nodes, and what a subscriber of every topic costs. It
 * prints figures, and fails only if something does not become Ready.
 */
class NodesBenchmark {
  @RegisterExtension static final Installation installation = new Installation();

  private static final List<Integer> SIZES =
      Stream.of(System.getProperty("kerncast.nodes", "50,500").split(",", -1))
          .map(Integer::valueOf)
          .toList();
  private static final int PROBES = Integer.getInteger("kerncast.probes", 24);
  private static final int TOPICS = Integer.getInteger("kerncast.topics", 1_000);
  private static final String BROKER = "simulated";
  private static final String OBJECTS = SimulatedAgents.API + "/namespaces/kerncast-e2e/";
  private static final Set<String> COUNTED =
      Set.of("topics", "subscribers", "brokernodes", "pubsubbrokers", "events");
  private static final int MILLIS_PER_TICK = 10;

  private final ClusterUsage usage = new ClusterUsage(installation);

  @Test
  void measure() throws Exception {
    ClientHost outside = ClientHost.outside(installation.cluster());
    installation.installChart();
    installation.startExampleBroker();
    // A service account is subject to the API server's flow control, as agents are.
    installation.kubectl("create", "serviceaccount", "simulator").run();
    installation
        .kubectl(
            "create",
            "clusterrolebinding",
            "kerncast-simulator",
            "--clusterrole=cluster-admin",
            "--serviceaccount=kerncast-e2e:simulator")
        .run();
    try (var api =
            new DirectApiClient(
                installation.cluster(),
                installation.kubectl("create", "token", "simulator").run());
        var tasks = new BackgroundTasks()) {
      measureWideFilter(api, outside);
      installation.apply(
          "PubSubBroker",
          BROKER,
          "{nodeSelector: {%1$s: 'true'}, tolerations: [{key: %1$s, operator: Exists}]}"
              .formatted(SimulatedNodes.LABEL));
      var nodes = new SimulatedNodes(api, tasks, BROKER);
      var agents = new SimulatedAgents(api, tasks, BROKER);
      for (int size : SIZES) {
        Instant start = Instant.now();
        agents.runOn(nodes.growTo(size));
        System.out.printf(
            "%n%d simulated agents, Ready after %d s%n",
            size, Duration.between(start, Instant.now()).toSeconds());
        measureChanges(api, agents, size);
      }
    } finally {
      removeSimulation();
    }
  }

  private void measureWideFilter(DirectApiClient api, ClientHost outside)
      throws IOException, InterruptedException {
    IntStream.range(0, TOPICS)
        .parallel()
        .mapToObj(i -> "load-" + i)
        .forEach(name -> api.apply(OBJECTS + "topics/" + name, manifest("Topic", name, "{}")));
    installation.awaitReady("topic/load-" + (TOPICS - 1));
    usage.awaitQuiet();
    Map<String, Long> before = usage.writes();
    try (var _ =
        outside.start(
            "sub",
            "#",
            "--broker",
            installation.cluster().nodes().getFirst().address(),
            "--timeout",
            120)) {
      installation.awaitField("psb/default", ".status.filters[*].subscribers", 1);
      usage.awaitQuiet();
      System.out.printf(
          "%nAPI writes for a real subscriber of # among %d Topics: %s%n",
          TOPICS, writesSince(before));
    }
  }

  private void measureChanges(DirectApiClient api, SimulatedAgents agents, int size)
      throws InterruptedException {
    double[] total = new double[PROBES];
    double[] reporting = new double[PROBES];
    double[] operator = new double[PROBES];
    agents.awaitReports();
    Map<String, Long> writes = usage.writes();
    long cpuMillis = operatorCpuMillis();
    for (int i = 0; i < PROBES; i++) {
      // Each change meets idle agents. One that has just reported would first wait this long.
      Thread.sleep(SimulatedAgents.REPORT_INTERVAL);
      String name = "probe-" + size + "-" + i;
      long start = System.nanoTime();
      if (i % 2 == 0) {
        api.apply(OBJECTS + "topics/" + name, manifest("Topic", name, "{broker: " + BROKER + "}"));
      } else {
        api.apply(
            OBJECTS + "subscribers/" + name,
            manifest(
                "Subscriber",
                name,
                "{broker: %s, topic: %s, address: '%s:9000'}"
                    .formatted(BROKER, name, ClusterHost.OUTSIDE.address())));
      }
      long ready = agents.awaitReady(name);
      long reported = agents.awaitReports();
      total[i] = (ready - start) / 1e6;
      reporting[i] = (reported - start) / 1e6;
      operator[i] = (ready - reported) / 1e6;
    }
    printPercentiles("apply to Ready", total);
    printPercentiles("apply to the last report", reporting);
    printPercentiles("the last report to Ready", operator);
    System.out.printf(
        "  operator's CPU for each change: %d ms%n", (operatorCpuMillis() - cpuMillis) / PROBES);
    Map<String, Long> written = writesSince(writes);
    System.out.printf(
        "  API writes for each change: %.1f, of %s in all%n",
        written.values().stream().mapToDouble(count -> count).sum() / PROBES, written);
    System.out.printf(
        "  operator's peak resident memory: %d MiB%n",
        Long.parseLong(inOperator("grep", "VmHWM", "/proc/1/status").replaceAll("\\D", "")) / 1024);
    usage.printMemory();
  }

  private Map<String, Long> writesSince(Map<String, Long> before) {
    Map<String, Long> writes = PathCounts.growth(before, usage.writes());
    writes.keySet().retainAll(COUNTED);
    return writes;
  }

  private static void printPercentiles(String what, double[] millis) {
    Arrays.sort(millis);
    System.out.printf(
        "  %s, %d times: p50 %.0f ms, p99 %.0f ms%n",
        what,
        PROBES,
        millis[Math.ceilDiv(PROBES, 2) - 1],
        millis[Math.ceilDiv(PROBES * 99, 100) - 1]);
  }

  private static long operatorCpuMillis() {
    String[] stat = inOperator("cat", "/proc/1/stat").split(" ", -1);
    int userTicks = 13;
    int systemTicks = 14;
    return (Long.parseLong(stat[userTicks]) + Long.parseLong(stat[systemTicks])) * MILLIS_PER_TICK;
  }

  private static String inOperator(Object... command) {
    return installation.system("exec", "deployment/kerncast-operator", "--").with(command).run();
  }

  /** Deletes whole collections, since no kubelet will end these pods. */
  private static void removeSimulation() {
    String simulated = "?labelSelector=" + SimulatedNodes.LABEL;
    installation
        .kubectl(
            "delete",
            "--ignore-not-found",
            "clusterrolebinding/kerncast-simulator",
            "psb/" + BROKER)
        .run();
    for (String collection :
        List.of(
            "/api/v1/nodes" + simulated,
            "/apis/coordination.k8s.io/v1/namespaces/kube-node-lease/leases" + simulated,
            "/api/v1/namespaces/kerncast/pods?gracePeriodSeconds=0&labelSelector=kerncast.io/broker="
                + BROKER)) {
      installation.cluster().kubectl("delete", "--raw", collection).run();
    }
  }
}
