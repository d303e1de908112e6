package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.Objects;
import java.util.function.BooleanSupplier;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.api.function.Executable;

/**
 * Numbered messages enter at the first node, and go to a pod and a reader of shared memory on each
 * node, and to a UDP subscriber of the second, while one part after another is taken away.
 */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
@Tag(SecondClusterSuite.TAG)
class ContinuityTest {
  @RegisterExtension static final Installation installation = new Installation();

  private static final String CONTAINER = ".status.containerStatuses[0]";
  private static final ReceiverDeployment receivers = new ReceiverDeployment(installation);
  private static final RestrictedReaders readers = new RestrictedReaders(installation.cluster());
  private static LocalCluster local;
  private static List<ReadyNode> nodes;
  private static BackgroundCommand publisher;
  private static BackgroundCommand subscriber;

  @BeforeAll
  static void install() throws IOException {
    local = installation.cluster().local();
    nodes = installation.cluster().nodes();
    installation.installChart();
    receivers.create();
    receivers.scale(2);
    installation.startExampleBroker();
    installation.apply(
        "Subscriber", "risk", "{topic: market/prices, service: {name: risk, port: feed}}");
    ClientHost outside = ClientHost.outside(installation.cluster());
    publisher =
        outside.start("pub", ReceiverDeployment.TOPIC, "--broker", nodes.getFirst().address());
    subscriber =
        outside.start(
            "sub",
            ReceiverDeployment.TOPIC,
            "--broker",
            nodes.getLast().address(),
            "--timeout",
            900);
    readers.start(ReceiverDeployment.TOPIC);
    readers.assertCopiesWouldBeCounted();
    installation.awaitField("topic/prices", ".status.subscribers", 5);
  }

  @AfterAll
  static void stopClients() {
    Stream.of(publisher, subscriber).filter(Objects::nonNull).forEach(BackgroundCommand::close);
    readers.close();
  }

  @Test
  void killingBothAgentsFiveTimesLosesNothing() throws Throwable {
    losesNothing(
        "killed",
        () -> {
          for (int i = 0; i < 5; i++) {
            List<String> killed = installation.agents("default", CONTAINER + ".containerID");
            for (WorkerNode node : WorkerNode.ALL) {
              kill(node.host(), containerOn(node.host()));
            }
            Installation.eventually()
                .until(
                    () -> installation.agents("default", CONTAINER + ".containerID"),
                    now -> Collections.disjoint(now, killed));
            awaitServingAgents();
          }
        });
  }

  @Test
  void anUpgradeAndItsRollbackLoseNothing() throws Throwable {
    losesNothing(
        "upgraded",
        () -> {
          rollsAgents(
              installation.helm(
                  "upgrade", "kerncast", "charts/kerncast", "--set=image.pullPolicy=Never"));
          rollsAgents(installation.helm("rollback", "kerncast"));
        });
  }

  @Test
  void withoutTheOperatorEvenAnAgentsReplacementLosesNothing() throws Throwable {
    try {
      losesNothing(
          "unoperated",
          () -> {
            installation.system("scale", "deployment/kerncast-operator", "--replicas=0").run();
            installation
                .system("wait", "--for=delete", "pods", "-l=app.kubernetes.io/component=operator")
                .run();
            installation.system("delete", "pods", "-l=kerncast.io/broker=default").run();
            awaitServingAgents();
          });
    } finally {
      installation.system("scale", "deployment/kerncast-operator", "--replicas=1").run();
    }
  }

  @Test
  void aSubscriptionMadeDuringAPartitionIsServedWithinFiveSecondsOfItsEnd() throws Exception {
    ClientHost outside = ClientHost.outside(installation.cluster());
    Sandbox control = local.sandbox(ClusterHost.CONTROL);
    ClusterNetwork.partition(control, true);
    try (BackgroundCommand latePublisher =
            outside.start("pub", "late", "--broker", nodes.getFirst().address());
        BackgroundCommand late =
            outside.start("sub", "late", "--broker", nodes.getLast().address(), "--timeout", 120);
        NumberedFeed fresh = new NumberedFeed(latePublisher, "late");
        NumberedFeed old = new NumberedFeed(publisher, "cut")) {
      late.awaitNotice("subscribed to");
      BooleanSupplier oldArrives =
          () -> subscriber.lines().stream().anyMatch(line -> line.startsWith("cut "));
      // Long enough for each agent to take the other for silent.
      await()
          .during(Duration.ofSeconds(8))
          .atMost(Duration.ofSeconds(20))
          .until(() -> late.lines().isEmpty() && !oldArrives.getAsBoolean());
      ReadyNode far = nodes.getLast();
      PathCounts start = PathCounts.of(installation.cluster(), far);

      ClusterNetwork.partition(control, false);

      await()
          .atMost(Duration.ofSeconds(5))
          .until(() -> !late.lines().isEmpty() && oldArrives.getAsBoolean());
      assertThat(PathCounts.of(installation.cluster(), far).since(start).copies())
          .isNotEmpty()
          .doesNotContainKey("socket");
      // Nothing may be left in flight, or the next test would count it.
      String last = old.stop().getLast();
      String lastFresh = fresh.stop().getLast();
      await().until(() -> subscriber.lines().contains(last) && late.lines().contains(lastFresh));
    } finally {
      ClusterNetwork.partition(control, false);
    }
  }

  /** Last, because the kubelets take a while to notice that the API is back. */
  @Test
  @Order(Integer.MAX_VALUE)
  void aMinuteWithoutTheApiServerLosesNothingAndTheAgentsCatchUp() throws Throwable {
    installation.apply(
        "Subscriber",
        "gap",
        "{topic: gap, address: '%s:9000'}".formatted(ClusterHost.OUTSIDE.address()));
    installation.awaitReady("subscriber/gap");
    String survivor = containerOn(ClusterHost.NODE1);
    String victim = containerOn(ClusterHost.NODE2);
    losesNothing(
        "outage",
        () -> {
          local.controlPlane().stopKubernetes();
          try {
            kill(ClusterHost.NODE2, victim);
            // The length of the outage is what is under test.
            Thread.sleep(Duration.ofMinutes(1));
            assertThat(health(ClusterHost.NODE1, "ready")).contains("200 OK");
            assertThat(health(ClusterHost.NODE2, "live")).contains("200 OK");
            assertThat(health(ClusterHost.NODE2, "ready")).contains("503");
          } finally {
            local.controlPlane().startKubernetes();
          }
          installation.kubectl("delete", "subscriber/gap").run();
          awaitServingAgents();
        });

    Command topics =
        ClientHost.outside(installation.cluster())
            .kerncast()
            .with("topics", "--broker", nodes.getFirst().address());
    Installation.eventually()
        .untilAsserted(
            () ->
                assertThat(topics.run()).contains(ReceiverDeployment.TOPIC).doesNotContain("gap"));
    assertThat(containerOn(ClusterHost.NODE1)).isEqualTo(survivor);
    installation.apply("Topic", "afterwards", "{}");
    installation.awaitReady("topic/afterwards");
  }

  private static void losesNothing(String batch, Executable disturbance) throws Throwable {
    KernelCountsCheck work = KernelCountsCheck.from(installation.cluster(), 49152, nodes);
    List<String> sent;
    try (NumberedFeed stream = new NumberedFeed(publisher, batch)) {
      await().until(() -> subscriber.lines().contains(batch + " 0"));
      disturbance.execute();
      sent = stream.stop();
    }
    NumberedFeed.awaitExactly("the UDP subscriber", subscriber::lines, batch, sent);
    receivers.awaitExactly(batch, sent);
    readers.awaitExactly(batch, sent);
    nodes.forEach(node -> work.await(node, sent.size(), 2L * sent.size()));
    System.out.printf("%s: %d messages, each once at 5 receivers%n", batch, sent.size());
  }

  private static void rollsAgents(Command helm) {
    List<String> old = installation.agents("default", ".metadata.uid");
    helm.run();
    Installation.eventually()
        .until(
            () -> installation.agents("default", ".metadata.uid"),
            now -> Collections.disjoint(now, old));
    awaitServingAgents();
    installation.awaitReady("psb/default");
  }

  /** Asks the agents themselves, since a pod's status lags behind a crash. */
  private static void awaitServingAgents() {
    WorkerNode.ALL.forEach(
        node ->
            Installation.eventually().until(() -> health(node.host(), "ready").contains("200 OK")));
  }

  private static String health(ClusterHost node, String check) throws IOException {
    String request =
        "printf 'GET /q/health/%s HTTP/1.0\\r\\n\\r\\n' | socat -t5 - TCP:%s:49152,shut-none"
            .formatted(check, node.address());
    return local.sandbox(ClusterHost.OUTSIDE).command("sh", "-c", request).attempt().out();
  }

  private static String containerOn(ClusterHost node) {
    return installation
        .system(
            "get",
            "pods",
            "-l=kerncast.io/broker=default",
            "--field-selector=spec.nodeName=" + node.hostname(),
            "-o=jsonpath={.items[0]" + CONTAINER + ".containerID}")
        .run()
        .replace("containerd://", "");
  }

  private static void kill(ClusterHost node, String container) throws IOException {
    Path ctr = local.folder().cache().resolve("daemons/usr/bin/ctr");
    local
        .sandbox(node)
        .command(ctr, "--namespace=k8s.io", "tasks", "kill", "--signal=SIGKILL", container)
        .run();
  }
}
