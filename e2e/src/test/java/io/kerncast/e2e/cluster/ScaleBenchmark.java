package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Measures what many Topics and Subscribers cost. It prints figures, and fails only if delivery
 * does.
 */
class ScaleBenchmark {
  @RegisterExtension static final Installation installation = new Installation();

  private static final List<Integer> SIZES = List.of(1_000, 10_000);
  private static final int PROBES = 200;
  private static final Duration IDLE = Duration.ofSeconds(20);
  private static final ClusterUsage usage = new ClusterUsage(installation);

  @Test
  void measure() throws Exception {
    Sandbox outside = installation.cluster().local().sandbox(ClusterHost.OUTSIDE);
    installation.installChart();
    installation.startExampleBroker();
    Command client =
        outside.command(
            Path.of(System.getProperty("java.home"), "bin", "java"),
            "-XX:TieredStopAtLevel=1",
            "-XX:+UseSerialGC",
            "-cp",
            System.getProperty("java.class.path"),
            ScaleClient.class.getName());
    Path kubeconfig = outside.folder().of(ClusterHost.CONTROL).resolve("kubeconfig");
    try (var proxy =
        new BackgroundCommand(
            outside.command(
                "kubectl",
                "--kubeconfig",
                kubeconfig,
                "proxy",
                "--port",
                ScaleClient.PROXY_PORT))) {
      await().atMost(Duration.ofMinutes(1)).until(() -> !proxy.lines().isEmpty());
      int loaded = 0;
      for (int size : SIZES) {
        Instant start = Instant.now();
        client.with("load", loaded, size).run();
        usage.awaitQuiet();
        System.out.printf(
            "%n%d Topics and %d Subscribers; the last %d of each took %d s to apply and get their status%n",
            size, size, size - loaded, Duration.between(start, Instant.now()).toSeconds());
        loaded = size;
        printWrites(IDLE);
        printLatency(client.with("probe", "probe-" + size, PROBES));
        usage.printMemory();
        installation.awaitReady(
            "topic/load-" + (size - 1), "subscriber/probe-" + size + "-" + (PROBES - 1));
      }
      printFullQueue(client);
      printRestart();
    } finally {
      // Deleting 20,000 objects one by one takes far longer than a new cluster does.
      installation.abandon();
    }
  }

  /** Floods the first node while its link is slow, until the kubelet has read its memory anew. */
  private static void printFullQueue(Command client) throws IOException {
    ClusterHost host = WorkerNode.ALL.getFirst().host();
    TestCluster.ReadyNode node =
        installation.cluster().nodes().stream()
            .filter(member -> member.address().equals(host.address()))
            .findAny()
            .orElseThrow();
    Command qdisc = installation.cluster().local().sandbox(host).command("tc", "qdisc");
    qdisc
        .with("add", "dev", "eth0", "root", "tbf", "rate", "2mbit", "burst", "32k", "limit", "1m")
        .run();
    try {
      client.with("flood", node.address(), 40).run();
      System.out.printf("%nWith the overflow queue of %s full%n", node.name());
      usage.printMemory();
      assertThat(PathCounts.dropsByReason(installation.cluster(), node).get("queue_full"))
          .isPositive();
    } finally {
      qdisc.with("del", "dev", "eth0", "root").run();
    }
  }

  /** Reading everything at once takes more memory than following changes does. */
  private static void printRestart() throws InterruptedException {
    Instant start = Instant.now();
    installation.system("delete", "pods", "--all").run();
    Command ready =
        installation.system(
            "get", "pods", "-o=jsonpath={.items[*].status.containerStatuses[0].ready}");
    Installation.eventually().until(ready::run, "true true true"::equals);
    System.out.printf(
        "%nBoth agents and the operator, replaced at once, were ready in %d s%n",
        Duration.between(start, Instant.now()).toSeconds());
    printWrites(IDLE.multipliedBy(2));
    usage.printMemory();
  }

  private static void printWrites(Duration time) throws InterruptedException {
    System.out.printf(
        "  API writes by anyone in the next %d s: %s%n",
        time.toSeconds(), usage.writesDuring(time));
  }

  private static void printLatency(Command probe) {
    List<TestCluster.ReadyNode> nodes = installation.cluster().nodes();
    List<PathCounts> before =
        nodes.stream().map(node -> PathCounts.of(installation.cluster(), node)).toList();
    double[] millis =
        probe
            .run()
            .lines()
            .mapToDouble(micros -> Long.parseLong(micros) / 1000.0)
            .sorted()
            .toArray();
    System.out.printf(
        "  apply to first delivery, %d times: p50 %.1f ms, p99 %.1f ms, most %.1f ms%n",
        millis.length, millis[PROBES / 2 - 1], millis[PROBES * 99 / 100 - 1], millis[PROBES - 1]);
    for (int i = 0; i < nodes.size(); i++) {
      System.out.printf(
          "  copies on %s: %s%n",
          nodes.get(i).name(),
          PathCounts.of(installation.cluster(), nodes.get(i)).since(before.get(i)).copies());
    }
  }
}
