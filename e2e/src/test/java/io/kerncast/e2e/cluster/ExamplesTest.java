package io.kerncast.e2e.cluster;

import static io.kerncast.e2e.cluster.Installation.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Applies the examples unchanged, and checks the conflicts that a Topic can lose. */
@Order(2) // Before the classes whose clients leave Topics behind.
class ExamplesTest {
  @RegisterExtension static final Installation installation = Installation.shared();

  private static final int BATCH = 20;
  private static final TestCluster cluster = installation.cluster();
  private static ReadyNode first;
  private static ReadyNode second;
  private static ClientHost outside;
  private static Sandbox outsideShell;

  @BeforeAll
  static void prepare() throws Exception {
    outside = ClientHost.outside(cluster);
    outsideShell = cluster.local().sandbox(ClusterHost.OUTSIDE);
    first = cluster.nodes().getFirst();
    second = cluster.nodes().getLast();
    installation.kubectl("delete", "topic/prices").run();
  }

  @AfterEach
  void removeExample() {
    installation
        .kubectl("delete", "subscribers,topics,deployments,services,pods", "--all", "--wait=false")
        .run();
  }

  @Test
  void marketDataCrossesNodesByFilterAndChannelWithinItsRules() throws Exception {
    ReceiverDeployment engines = start("market-data", "risk", 2);
    try (BackgroundCommand byChannel =
        outside.start("sub", "@17", "--broker", second.address(), "--timeout", 180)) {
      byChannel.awaitNotice("subscribed to @17");
      installation.awaitField("topic/quotes", ".status['subscribers','path']", "3 TC");
      installation.awaitField("topic/news", ".status.subscribers", 2);
      installation.awaitField("topic/orders", ".status.subscribers", 0);
      ClientHost feed = inPod(engines, first);

      KernelCountsCheck work = work();
      List<String> quotes = publish(feed, first, "@17", "quote", BATCH);
      engines.awaitExactly("quote", quotes);
      byChannel.awaitExactly(quotes);
      work.await(first, BATCH, 2 * BATCH);
      work.await(second, BATCH, 2 * BATCH);

      Map<String, Long> before = PathCounts.dropsByReason(cluster, first);
      publish(outside, first, "exchange/eu/quotes", "forged", BATCH);
      publish(feed, first, "exchange/eu/orders", "order", BATCH);
      long start = System.nanoTime();
      publish(feed, first, "exchange/news", "flood", 100);
      long allowed = 20 + 5 * (1 + Duration.ofNanos(System.nanoTime() - start).toSeconds());
      // A name that nobody has declared or used. Once it is through, so is all that came before.
      engines.awaitExactly("later", publish(feed, first, "exchange/us/later", "later", 1));

      engines.awaitExactly("forged", List.of());
      engines.awaitExactly("order", List.of());
      byChannel.awaitExactly(quotes);
      List<String> passed = engines.logs("flood").getFirst();
      assertThat((long) passed.size()).isBetween(20L, allowed);
      engines.awaitExactly("flood", passed);
      assertThat(PathCounts.growth(before, PathCounts.dropsByReason(cluster, first)))
          .containsEntry("publisher_refused", (long) BATCH)
          .containsEntry("rate_limited", 100L - passed.size());
    }
  }

  @Test
  void metricsReachPlainReceiversOnBothNodesUnchanged() {
    ReceiverDeployment collectors = start("metrics-mirroring", "collector", 2);
    installation.awaitField("topic/statsd", ".status['subscribers','path']", "2 TC");
    for (ReadyNode node : List.of(first, second)) {
      KernelCountsCheck work = work();
      collectors.awaitExactly(node.name(), sendRaw(node, 8125, node.name()));
      work.await(node, BATCH, 2 * BATCH);
      // The other node only unwraps its pod's copies.
      work.await(node.equals(first) ? second : first, 0, BATCH);
    }
    collectors.awaitExactly("framed", publish(outside, first, "metrics/statsd", "framed", BATCH));

    // A NodePort has no socket to refuse the bind, and its traffic must go on.
    installation
        .kubectl(
            "expose",
            "deployment/collector",
            "--name=direct",
            "--type=NodePort",
            "--protocol=UDP",
            "--port=8125")
        .run();
    int nodePort =
        Integer.parseInt(
            installation
                .kubectl("get", "service/direct", "-o=jsonpath={.spec.ports[0].nodePort}")
                .run());
    installation.apply("Topic", "greedy", "{port: " + nodePort + "}");
    installation.awaitCause(
        "topic/greedy", "PortInUse", "the NodePort of Service kerncast-e2e/direct");
    KernelCountsCheck work = work();
    eventually()
        .until(
            () -> {
              sendRaw(first, nodePort, "direct");
              return collectors.logs("direct").stream().anyMatch(log -> !log.isEmpty());
            });
    work.await(first, 0, 0);
  }

  @Test
  void aTopicYieldsItsPortToAHostPortAndTakesItBack() {
    installation.apply("Topic", "syslog", "{port: 5514}");
    installation.awaitReady("topic/syslog");
    installation
        .kubectl("create", "-f-")
        .reading(
            Template.fill(
                "host-port-pod.yaml", Map.of("node", second.name(), "image", cluster.image())))
        .run();
    installation.awaitCause(
        "topic/syslog", "PortInUse", second.name(), "the hostPort of Pod kerncast-e2e/holder");
    installation.awaitWarning("topic/syslog", "PortInUse");
    installation.kubectl("delete", "pod/holder").run();
    installation.awaitReady("topic/syslog");
  }

  @Test
  void eachJobGoesToOneWorkerEvenlyFromEitherNode() {
    ReceiverDeployment workers = start("work-queue", "worker", 4);
    assertThat(workers.countOn(first)).isEqualTo(2);
    spreads(workers, "service");

    installation.kubectl("delete", "subscriber/workers", "service/worker").run();
    installation.awaitField("topic/resize", ".status.subscribers", 0);
    installation.apply(
        "Subscriber",
        "workers",
        "{topic: jobs/+, delivery: One, pods: {selector: {matchLabels: {app: worker}}, port: jobs}}");
    installation.awaitField("subscriber/workers", ".status.conditions[*].reason", "Programmed");
    spreads(workers, "pods");
  }

  private static void spreads(ReceiverDeployment workers, String target) {
    installation.awaitField("topic/resize", ".status.subscribers", 4);
    for (ReadyNode node : List.of(first, second)) {
      String batch = target + "-" + node.name();
      KernelCountsCheck work = work();
      List<String> jobs = publish(outside, node, "jobs/resize", batch, 100);
      NumberedFeed.awaitExactly(
          "the workers",
          () -> workers.logs(batch).stream().flatMap(List::stream).toList(),
          batch,
          jobs);
      assertThat(workers.logs(batch))
          .hasSize(4)
          .allSatisfy(share -> assertThat(share).hasSizeBetween(20, 30));
      work.await(node, 100, 100);
      work.await(node.equals(first) ? second : first, 0, 0);
    }
  }

  @Test
  void whatTheAgentsRefuseBecomesAConditionAndAnEventUntilTheCauseGoes() {
    installation.apply("Subscriber", "early", "{topic: '@9', address: '10.77.0.100:9000'}");
    installation.awaitCause("subscriber/early", "TopicNotFound");
    installation.apply("Topic", "a", "{port: 7001, channel: 9}");
    installation.apply("Topic", "b", "{port: 7001, allowSubscribe: [10.200.0.0/24]}");
    installation.apply("Topic", "c", "{channel: 9}");
    installation.apply("Subscriber", "barred", "{topic: b, address: '10.77.0.100:9000'}");
    Map.of(
            "topic/b",
            "PortConflict",
            "topic/c",
            "ChannelConflict",
            "subscriber/barred",
            "AddressRefused")
        .forEach(
            (resource, reason) -> {
              installation.awaitCause(resource, reason);
              installation.awaitWarning(resource, reason);
            });
    installation.awaitField("topic/a", ".status.subscribers", 1);
    installation.awaitField("topic/b", ".status.subscribers", 0);

    installation.kubectl("delete", "topic/a").run();
    installation.awaitReady("topic/b", "topic/c", "subscriber/early");
    installation.awaitField("topic/c", ".status.subscribers", 1);
  }

  @Test
  void aFilterCountsAtEachTopicThatItMatchesAndMakesNoTopic() throws Exception {
    String many =
        IntStream.range(10, 30)
            .mapToObj(i -> Installation.manifest("Topic", "t" + i, "{name: many/" + i + "}"))
            .collect(Collectors.joining("---\n"));
    installation.kubectl("create", "-f-").reading(many).run();
    installation.apply("Subscriber", "bare", "{topic: many/bare, address: '10.77.0.100:9000'}");
    installation.apply("Subscriber", "all", "{topic: many/+, address: '10.77.0.100:9001'}");
    try (BackgroundCommand everything =
        outside.start("sub", "#", "--broker", first.address(), "--timeout", 120)) {
      everything.awaitNotice("subscribed to #");
      installation.awaitField("topics", ".items[*].status.subscribers", "2 ".repeat(20).strip());
      installation.awaitReady("subscriber/bare");
      installation.awaitField(
          "brokernode/default." + first.name(),
          ".status.topics[*].name",
          IntStream.range(10, 30).mapToObj(i -> "many/" + i).collect(Collectors.joining(" ")));
      assertThat(installation.system("get", "topics", "-o=name").run()).isEmpty();
    }
  }

  private static ReceiverDeployment start(String example, String app, int replicas) {
    installation.kubectl("apply", "-f", "deploy/examples/" + example + ".yaml").run();
    var receivers = new ReceiverDeployment(installation, app);
    receivers.awaitReady(replicas);
    installation.awaitReady("--all", "subscribers,topics");
    return receivers;
  }

  private static KernelCountsCheck work() {
    return KernelCountsCheck.from(cluster, PathCounts.DEFAULT_PORT, List.of(first, second));
  }

  private static ClientHost inPod(ReceiverDeployment receivers, ReadyNode node) {
    return ClientHost.in(installation, receivers.on(node).getFirst());
  }

  private static List<String> publish(
      ClientHost publisher, ReadyNode node, String topic, String batch, int count) {
    return publisher.publish(node.address(), topic, NumberedFeed.messages(batch, count));
  }

  private static List<String> sendRaw(ReadyNode node, int port, String batch) {
    List<String> messages = NumberedFeed.messages(batch, BATCH);
    outsideShell
        .command(
            "bash",
            "-c",
            "for message; do printf %s \"$message\" >\"$0\"; done",
            "/dev/udp/" + node.address() + "/" + port,
            messages)
        .run();
    return messages;
  }
}
