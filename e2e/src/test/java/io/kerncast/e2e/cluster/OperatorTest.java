package io.kerncast.e2e.cluster;

import static io.kerncast.e2e.cluster.Installation.eventually;
import static io.kerncast.e2e.cluster.Installation.manifest;
import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** The operator, installed by the chart, with real agents. */
class OperatorTest {
  @RegisterExtension static final Installation installation = new Installation();

  private static final Duration TIMEOUT = Duration.ofMinutes(3);

  @BeforeAll
  static void install() {
    installation.installChart("--set=operator.udpTopicRetentionSeconds=5");
    installation.startExampleBroker();
  }

  @Test
  void aTopicWaitsForItsBrokerWhoseFaultsAreShown() {
    installation.apply("Topic", "early", "{broker: late}");
    installation.awaitCause("topic/early", "BrokerNotFound");

    installation.apply("PubSubBroker", "late", "{port: 49200, nodeSelector: {'not a label': x}}");
    installation.awaitCause("psb/late", "DaemonSetRefused", "not a label");
    installation.apply(
        "PubSubBroker", "late", "{port: 49200, nodeSelector: {kerncast-test: none}}");
    installation.awaitCause("psb/late", "NoNodes");
    installation.awaitCause("topic/early", "BrokerNotReady");
    installation.apply("PubSubBroker", "late", "{}");
    installation.awaitCause("psb/late", "PortConflict", "default has port 49152");

    String node = installation.cluster().nodes().getFirst().name();
    installation.apply(
        "PubSubBroker",
        "late",
        "{port: 49200, dataPath: Socket, nodeSelector: {kubernetes.io/hostname: " + node + "}}");
    installation.awaitReady("psb/late", "topic/early");

    Command reports =
        installation.kubectl("get", "brokernodes", "-l=kerncast.io/broker=late", "-o=name");
    assertThat(reports.run()).endsWith("late." + node);
    installation
        .kubectl(
            "patch",
            "psb/late",
            "--type=merge",
            "-p={\"spec\":{\"nodeSelector\":{\"kerncast-test\":\"none\"}}}")
        .run();
    await().atMost(TIMEOUT).until(reports::run, String::isEmpty);

    installation.kubectl("delete", "psb/late", "topic/early", "--cascade=foreground").run();
    assertThat(installation.system("get", "daemonsets", "-o=name").run()).doesNotContain("late");
  }

  @Test
  void aPortThatAnotherProcessHoldsIsReportedAndTakenOnceFree() throws IOException {
    Sandbox node = installation.cluster().local().sandbox(ClusterHost.NODE1);
    String spec = "{port: 49300, portCount: %d, nodeSelector: {kubernetes.io/hostname: node1}}";
    try (var holder =
        new BackgroundCommand(
            node.command("socat", "-d", "-d", "-T120", "-u", "UDP4-RECV:49301", "STDOUT"))) {
      holder.awaitNotice("starting data transfer loop");
      installation.apply("PubSubBroker", "crowded", spec.formatted(1));
      installation.awaitReady("psb/crowded");
      installation.apply("PubSubBroker", "crowded", spec.formatted(2));
      installation.awaitCause("psb/crowded", "AgentNotReady", "49301");
    }
    installation.awaitReady("psb/crowded");
    installation.kubectl("delete", "psb/crowded").run();
    installation.awaitBrokerNodes("crowded");
  }

  @Test
  void aSecondTopicWithTheSameNameIsRefusedWithAnEvent() {
    installation.apply("Topic", "second", "{name: market/prices}");
    installation.awaitCause("topic/second", "NameConflict", "/prices");
    installation.awaitWarning("topic/second", "NameConflict");
    installation.kubectl("delete", "topic/second").run();
  }

  @Test
  void anAgentsRefusalReachesTheSubscriber() {
    installation.apply("Subscriber", "group", "{topic: refused, address: '224.0.0.1:9000'}");
    installation.awaitCause("subscriber/group", "Refused on node");
    installation.kubectl("delete", "subscriber/group").run();
  }

  @Test
  void aSubscriberShowsItsEndpointsAndIsWarnedOfATopicsObjectNameUntilItRecovers() {
    installation.apply("Subscriber", "mistaken", "{topic: prices, address: '10.77.0.99:9000'}");
    installation.awaitCondition(
        "Degraded", "subscriber/mistaken", List.of("TopicNameMismatch", "market/prices"));
    installation.awaitWarning("subscriber/mistaken", "TopicNameMismatch");
    installation.awaitReady("subscriber/mistaken");
    assertThat(installation.kubectl("get", "subscriber/mistaken").run())
        .containsPattern("True +1 +TopicNameMismatch");

    // The operator is the one pod that is sure to run.
    Command endpoints =
        installation.system("get", "subscriber/to-pod", "-o=jsonpath={.status.endpoints}");
    installation
        .system("apply", "-f-")
        .reading(
            manifest(
                "Subscriber",
                "to-pod",
                "{topic: unused, pods: {selector: {matchLabels: {app.kubernetes.io/component: operator}}, port: 9000}}"))
        .run();
    eventually().until(endpoints::run, "1"::equals);
    installation.system("delete", "subscriber/to-pod").run();

    installation.apply(
        "Subscriber", "mistaken", "{topic: market/prices, address: '10.77.0.99:9000'}");
    Command events = installation.kubectl("events", "--types=Normal", "--for=subscriber/mistaken");
    eventually()
        .untilAsserted(() -> assertThat(events.run()).contains("Recovered", "TopicNameMismatch"));
    installation.kubectl("delete", "subscriber/mistaken").run();
  }

  @Test
  void aLostNodeIsShownAndDoesNotHoldANewTopicBack() throws IOException {
    String operatorNode =
        installation.system("get", "pod", leader(), "-o=jsonpath={.spec.nodeName}").run();
    String lost = operatorNode.equals("node2") ? "node1" : "node2";
    Command link =
        installation
            .cluster()
            .local()
            .sandbox(ClusterHost.CONTROL)
            .command("ip", "link", "set", lost);
    installation.awaitReady("psb/default");
    link.with("down").run();
    try {
      long start = System.nanoTime();
      installation.apply("Topic", "meanwhile", "{}");
      installation.awaitReady("topic/meanwhile");
      Duration taken = Duration.ofNanos(System.nanoTime() - start);
      System.out.printf(
          "With %s cut off, a new Topic was Ready in %d ms%n", lost, taken.toMillis());
      assertThat(taken)
          .as("well before Kubernetes notices, at 40 s or more")
          .isLessThan(Duration.ofSeconds(25));
      installation.awaitField("psb/default", ".status.lostNodes[*]", lost);
      installation.awaitField("psb/default", ".status.peers[*].node", "node1 node2");
      installation.awaitCondition("Degraded", "psb/default", List.of("NodeLost", lost));
      installation.awaitCause("psb/default", "AgentsReady");
    } finally {
      link.with("up").run();
    }
    installation.awaitCondition("Degraded", "psb/default", List.of("NoFallback"));
    installation.kubectl("delete", "topic/meanwhile").run();
  }

  @Test
  void aStandbyTakesOverAndReconcilesWithoutWriting() {
    installation.awaitReady("psb/default", "topic/prices");
    String leader = leader();
    installation.system("scale", "deployment/kerncast-operator", "--replicas=2").run();
    installation.system("rollout", "status", "deployment/kerncast-operator", "--timeout=3m").run();
    String standby =
        installation
            .system(
                "get",
                "pods",
                "-l=app.kubernetes.io/component=operator",
                "--field-selector=metadata.name!=" + leader,
                "-o=jsonpath={.items[0].metadata.name}")
            .run();
    assertThat(installation.operatorMetrics(standby))
        .doesNotContain("kerncast_operator_reconciles_total");
    String before = versions();

    installation
        .system("annotate", "pod", leader, "controller.kubernetes.io/pod-deletion-cost=-1")
        .run();
    installation.system("scale", "deployment/kerncast-operator", "--replicas=1").run();
    await().atMost(TIMEOUT).until(OperatorTest::leader, standby::equals);
    await()
        .atMost(TIMEOUT)
        .during(Duration.ofSeconds(5))
        .untilAsserted(
            () ->
                assertThat(installation.operatorMetrics(standby))
                    .contains(
                        "reconciles_total{kind=\"PubSubBroker\"}",
                        "reconciles_total{kind=\"Topic\"}")
                    .doesNotContain("kerncast_operator_status_writes_total"));
    assertThat(versions()).isEqualTo(before);
  }

  @Test
  void theSdksMetricsHaveSeriesForEachKindAndNoneForAnObject() {
    String metrics = installation.operatorMetrics(leader());

    assertThat(metrics.lines().filter(line -> line.startsWith("operator_sdk_")))
        .anyMatch(
            line -> line.matches("operator_sdk_reconciliations_started_total.*kind=\"Topic\".*"))
        .anyMatch(line -> line.startsWith("operator_sdk_reconciliations_queue_size_pubsubbroker{"))
        .anyMatch(
            line -> line.startsWith("operator_sdk_controllers_execution_reconcile_seconds_bucket{"))
        .noneMatch(line -> line.matches(".*(prices|default|retries|quantile).*"));
  }

  @Test
  void aBrokerNodeIsWrittenOnChangeOnlyAtMostOnceASecondAndAgainIfDeleted() {
    String report = "brokernode/default." + installation.cluster().nodes().getFirst().name();
    Command generation = installation.kubectl("get", report, "-o=jsonpath={.metadata.generation}");
    long start = System.nanoTime();
    int before = Integer.parseInt(generation.run());
    String burst =
        IntStream.range(0, 100)
            .mapToObj(i -> manifest("Topic", "burst-" + i + ", labels: {test: burst}", "{}"))
            .collect(Collectors.joining("---\n"));
    installation.kubectl("create", "-f-").reading(burst).run();
    installation.awaitField(
        "topics",
        ".items[?(@.status.conditions[0].status=='True')].spec.broker",
        "default ".repeat(101).strip());
    String after = generation.run();
    assertThat(Integer.parseInt(after) - before)
        .isBetween(1, 1 + (int) Duration.ofNanos(System.nanoTime() - start).toSeconds());
    eventually().during(Duration.ofSeconds(3)).until(generation::run, after::equals);

    installation.kubectl("delete", report, "--wait=false").run();
    installation.awaitField(report, ".status.ready", true);
    installation.kubectl("delete", "topics", "-l=test=burst", "--wait=false").run();
  }

  @Test
  void namesUsedOverUdpAppearAsTopicsUntilUnusedOrDeclared() throws Exception {
    List<TestCluster.ReadyNode> nodes = installation.cluster().nodes();
    ClientHost pod = ClientHost.pod(installation, nodes.getFirst());
    Command made =
        installation.system(
            "get",
            "topics",
            "-l=kerncast.io/origin=udp",
            "-o=jsonpath={range .items[*]}{.status.topic} {.status.subscribers} {.status.conditions[0].status}{'\\n'}{end}");
    try (BackgroundCommand first =
            pod.start(
                "sub", "Markets/A", "--broker", nodes.getFirst().address(), "--timeout", 120);
        BackgroundCommand second =
            pod.start("sub", "Markets/A", "--broker", nodes.getLast().address(), "--timeout", 120);
        BackgroundCommand brief =
            pod.start("sub", "brief", "--broker", nodes.getFirst().address(), "--count", 1)) {
      eventually()
          .untilAsserted(
              () ->
                  assertThat(made.run().lines())
                      .containsExactlyInAnyOrder("Markets/A 2 True", "brief 1 True"));

      pod.kerncast().with("pub", "brief", "last", "--broker", nodes.getFirst().address()).run();
      brief.awaitSuccess();
      eventually().untilAsserted(() -> assertThat(made.run()).isEqualTo("Markets/A 2 True"));

      installation.apply("Topic", "declared", "{name: Markets/A}");
      installation.awaitField("topic/declared", ".status.subscribers", 2);
      eventually().until(made::run, String::isEmpty);
    } finally {
      installation.kubectl("delete", "pods", "--all").run();
      installation.kubectl("delete", "topic/declared", "--ignore-not-found").run();
    }
  }

  @Test
  void aRefusedServiceDegradesTheBrokerAndAnAcceptedOneIsInItsStatus() {
    installation.awaitField("psb/default", ".status.service.name", "kerncast-default.kerncast");
    installation.awaitField(
        "psb/default",
        ".status.service.addresses[0]",
        installation
            .system("get", "service/kerncast-default", "-o=jsonpath={.spec.clusterIP}")
            .run());

    installation.system("create", "quota", "no-services", "--hard=services=0").run();
    try {
      installation
          .system("wait", "quota/no-services", "--for=jsonpath={.status.used.services}")
          .run();
      installation.system("delete", "service/kerncast-default").run();
      installation.awaitCondition("Degraded", "psb/default", List.of("ServiceRefused", "quota"));
      installation.awaitCause("psb/default", "AgentsReady");
      installation.awaitField("psb/default", ".status.service", "");
    } finally {
      installation.system("delete", "quota/no-services").run();
    }
    // Any edit spares the wait for the operator's next attempt.
    installation.kubectl("annotate", "psb/default", "kerncast-test=retry").run();
    installation.awaitField("psb/default", ".status.service.name", "kerncast-default.kerncast");
  }

  @Test
  void aNodeWithoutABpffsGetsOne() throws IOException {
    Sandbox node = installation.cluster().local().sandbox(ClusterHost.NODE1);
    Command mounts = node.command("grep", "--count", " /sys/fs/bpf bpf ", "/proc/mounts");
    assertThat(mounts.run())
        .as("bpffs mounts after an agent has started beside one")
        .isEqualTo("1");
    node.command("umount", "--no-mtab", "--lazy", "/sys/fs/bpf").run();
    String agent = "-l=app.kubernetes.io/component=agent,kerncast.io/broker=default";
    installation.system("delete", "pods", agent, "--field-selector=spec.nodeName=node1").run();

    Command log = installation.system("logs", agent, "--container=mount-bpffs");
    eventually()
        .untilAsserted(
            () ->
                assertThat(log.attempt().out())
                    .contains("Mounted a bpffs", "The node has a bpffs"));
    eventually().until(new NodeKernel(node)::hasPins);
    installation.awaitReady("psb/default");
    assertThat(mounts.run()).isEqualTo("1");
  }

  @Test
  void anEditToTheDaemonSetIsUndone() {
    String daemonSet = "daemonset/kerncast-agent-default";
    installation.system("annotate", "--overwrite", daemonSet, "kerncast.io/made-from=edited").run();
    await()
        .atMost(TIMEOUT)
        .untilAsserted(
            () ->
                assertThat(
                        installation
                            .system("get", daemonSet, "-o=jsonpath={.metadata.annotations}")
                            .run())
                    .doesNotContain("edited"));
    installation.awaitReady("psb/default");
  }

  @ParameterizedTest
  @CsvSource({
    "operator, kerncast, get, secrets",
    "operator, default, create, pods",
    "operator, default, create, topics",
    "operator, default, create, daemonsets",
    "operator, default, create, services",
    "operator, kerncast, delete, persistentvolumeclaims",
    "operator, default, list, pods",
    "operator, default, update, topics",
    "operator, kerncast, update, leases/another",
    "agent, kerncast, get, secrets",
    "agent, kerncast, create, pods",
    "agent, default, list, nodes",
    "agent, default, patch, subscribers",
    "agent, default, patch, pubsubbrokers"
  })
  void serviceAccountsLackWhatTheyDoNotNeed(
      String account, String namespace, String verb, String resource) {
    assertThat(
            installation
                .cluster()
                .kubectl(
                    "auth",
                    "can-i",
                    verb,
                    resource,
                    "--namespace",
                    namespace,
                    "--as=system:serviceaccount:kerncast:kerncast-" + account)
                .attempt()
                .out())
        .startsWith("no");
  }

  private static String leader() {
    return installation
        .system("get", "lease/kerncast-operator", "-o=jsonpath={.spec.holderIdentity}")
        .run()
        .replaceFirst("_\\d+$", "");
  }

  /** Not of BrokerNodes: agents rewrite theirs when a pod's interface comes or goes. */
  private static String versions() {
    String format = "-o=jsonpath={.items[*].metadata.resourceVersion}";
    return installation.kubectl("get", "psb,topics", format).run()
        + " "
        + installation.system("get", "daemonsets", format).run();
  }
}
