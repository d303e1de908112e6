package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import io.kerncast.bpf.libbpf.BpfFs;
import io.kerncast.e2e.fixtures.ForeignPrograms;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Each way of removing a broker from a node leaves its kernel as it was. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
@Tag(SecondClusterSuite.TAG)
class RemovalTest {
  @RegisterExtension static final Installation installation = new Installation();

  private static final String LABELLED = "nodeSelector: {kerncast-e2e: wanted}";
  private static NodeKernel first;
  private static NodeKernel second;

  @BeforeAll
  static void install() throws IOException {
    first = NodeKernel.of(installation.cluster(), ClusterHost.NODE1);
    second = NodeKernel.of(installation.cluster(), ClusterHost.NODE2);
    installation.installChart("--set=image.pullPolicy=Never");
  }

  @AfterEach
  void unlabelNodes() {
    installation.kubectl("label", "nodes", "--all", "kerncast-e2e-").run();
  }

  @Test
  void deselectingOrDeletingCleansUpAfterAgentsThatNeverStarted() {
    installation.kubectl("label", "nodes", "--all", "kerncast-e2e=wanted").run();
    startBroker("{privileged: false, " + LABELLED + "}");
    List<String> onFirst = first.programs();
    List<String> onSecond = second.programs();
    breakAgents("{privileged: false, image: absent, " + LABELLED + "}");
    assertThat(List.of(first.programs(), second.programs())).containsExactly(onFirst, onSecond);
    installation.awaitField("psb/default", ".status.peers[*].node", "node1 node2");

    installation.kubectl("label", "node/node2", "kerncast-e2e-").run();
    second.awaitGone(onSecond);
    installation.awaitBrokerNodes("default", "node1");
    installation.awaitField("psb/default", ".status.peers[*].node", "node1");
    assertThat(first.programs()).isEqualTo(onFirst);

    installation.kubectl("delete", "psb/default").run();
    first.awaitGone(onFirst);
    installation.awaitBrokerNodes("default");
  }

  @Test
  void aNewSelectorCleansUpAndAVanishedNodeBlocksNothing() {
    startBroker("{}");
    List<String> onFirst = first.programs();

    startBroker("{nodeSelector: {kubernetes.io/hostname: node2}}");
    first.awaitGone(onFirst);

    // What the agent of a node that has since been deleted would have left.
    String report = installation.kubectl("get", "brokernode/default.node2", "-o=yaml").run();
    installation
        .kubectl("create", "-f-")
        .reading(
            report
                .replace("node2", "vanished")
                .replaceAll("(?m)^  (uid|resourceVersion):.*\\n", ""))
        .run();
    List<String> onSecond = second.programs();
    installation.kubectl("delete", "psb/default").run();
    second.awaitGone(onSecond);
    installation.awaitBrokerNodes("default");
  }

  @Test
  void aBrokerThatLosesItsPortToAnOlderOneLeavesTheKernel() {
    startBroker("{port: 49400}");
    List<String> ofTheOlder = first.programs();
    installation.apply("PubSubBroker", "younger", "{port: 49500}");
    installation.awaitReady("psb/younger");

    startBroker("{port: 49500}");
    installation.awaitCause("psb/younger", "PortConflict");
    installation.awaitBrokerNodes("younger");
    Installation.eventually().until(first::programs, left -> left.size() == ofTheOlder.size());
    installation.kubectl("delete", "psb/younger", "psb/default").run();
    installation.awaitBrokerNodes("default");
  }

  @Test
  void anUninstallWhoseImageDoesNotStartRemovesNothingAndARollbackMendsIt() {
    startBroker("{}");
    List<String> onFirst = first.programs();
    installation
        .helm("upgrade", "kerncast", "charts/kerncast", "--reuse-values", "--set=image.tag=absent")
        .run();

    var uninstall =
        CompletableFuture.supplyAsync(installation.helm("uninstall", "kerncast")::attempt);
    Command waiting =
        installation.system(
            "get",
            "pods",
            "-l=job-name=kerncast-image-starts",
            "-o=jsonpath={.items[*].status.containerStatuses[*].state.waiting.reason}");
    Installation.eventually().until(waiting::run, "ErrImageNeverPull"::equals);
    // It would go on waiting for the rest of its 90 seconds.
    installation
        .system("patch", "job/kerncast-image-starts", "-p={\"spec\":{\"activeDeadlineSeconds\":1}}")
        .run();
    assertThat(uninstall.join().status()).isNotZero();
    assertThat(uninstall.join().err()).contains("kerncast-image-starts");
    assertThat(first.programs()).isEqualTo(onFirst);
    installation.system("get", "deployment/kerncast-operator").run();

    installation.helm("rollback", "kerncast", "--wait").run();
    installation.kubectl("delete", "psb/default").run();
    first.awaitGone(onFirst);
    installation.awaitBrokerNodes("default");
  }

  @Test
  @Order(Integer.MAX_VALUE)
  void uninstallingLeavesOnlyOthersProgramsAndTheUsersObjects() {
    Sandbox node = first.node();
    String pin = "/sys/fs/bpf/stand-in";
    try (ForeignPrograms cni = ForeignPrograms.load()) {
      BpfFs.pin(cni.tc().descriptor(), Path.of("/proc/" + node.initPid() + "/root" + pin));
      node.command("tc", "qdisc", "add", "dev", "eth0", "clsact").run();
      node.command("tc", "filter", "add", "dev", "eth0", "ingress", "bpf", "da", "pinned", pin)
          .run();
      installation.startExampleBroker();
      List<String> onFirst = first.programs();
      List<String> onSecond = second.programs();
      // The rollout stops at the first pod that fails, so one agent runs and one does not.
      installation.apply("PubSubBroker", "default", "{image: absent}");
      installation.awaitCause("psb/default", "AgentFailing");

      installation.helm("uninstall", "kerncast").run();

      assertThat(List.of(first.hasPins(), second.hasPins())).containsOnly(false);
      first.awaitGone(onFirst);
      second.awaitGone(onSecond);
      long seen = cni.packets();
      await().atMost(Duration.ofMinutes(1)).until(() -> cni.packets() > seen);
      Installation.eventually()
          .until(
              installation.system("get", "daemonsets,pods,jobs,roles", "-o=name")::run,
              String::isEmpty);
      installation.awaitCause("psb/default", "Uninstalled");
      installation.awaitField("topic/prices", ".spec.name", "market/prices");
    } finally {
      node.command("tc", "qdisc", "delete", "dev", "eth0", "clsact").attempt();
      node.command("rm", "-f", pin).run();
    }
  }

  @Test
  void theChartManagesTheCrdsUnlessToldNotTo() {
    assertThat(
            installation
                .cluster()
                .helm("get", "manifest", "kerncast", "--namespace=kerncast")
                .run())
        .contains("kind: CustomResourceDefinition");
    assertThat(installation.helm("template", "charts/kerncast", "--set=crds.install=false").run())
        .contains("kind: Deployment")
        .doesNotContain("CustomResourceDefinition");
  }

  private static void startBroker(String spec) {
    installation.apply("PubSubBroker", "default", spec);
    installation.awaitReady("psb/default");
  }

  private static void breakAgents(String spec) {
    installation.apply("PubSubBroker", "default", spec);
    installation.awaitCause("psb/default", "AgentFailing", "ErrImageNeverPull");
    installation.system("delete", "pods", "-l=kerncast.io/broker=default").run();
    installation.awaitCause("psb/default", "AgentFailing", "and 1 more");
  }
}
