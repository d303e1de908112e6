package io.kerncast.e2e.cluster;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import java.io.IOException;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Installs and removes Kerncast with kubectl alone. */
@TestMethodOrder(MethodOrderer.OrderAnnotation.class)
@Tag(SecondClusterSuite.TAG)
class PlainManifestsTest {
  @RegisterExtension static final Installation installation = new Installation();

  @BeforeAll
  static void install() throws IOException {
    installation.installManifests();
    installation.startExampleBroker();
  }

  @Test
  @Order(Integer.MAX_VALUE)
  void runningAgentsLeaveTheKernelWhenTheManifestsAreDeleted() throws IOException {
    NodeKernel kernel = NodeKernel.of(installation.cluster(), ClusterHost.NODE1);
    List<String> programs = kernel.programs();

    installation.cluster().kubectl("delete", "-f", "deploy/", "--timeout=3m").run();

    kernel.awaitGone(programs);
    installation.kubectl("delete", "brokernodes", "--all").run();
  }

  @Test
  void crdsAndDeployFoldersGiveABrokerThatDelivers() throws Exception {

    ReadyNode node = installation.cluster().nodes().getFirst();
    ClientHost pod = ClientHost.pod(installation, node);
    List<String> topic = List.of("market/prices", "--broker", node.address());
    try (BackgroundCommand subscriber = pod.start("sub", topic, "--count", 1, "--timeout", 60)) {
      subscriber.awaitNotice("subscribed to");
      pod.kerncast().with("pub", topic, "101.5").run();
      subscriber.awaitExactly(List.of("101.5"));
    }
  }
}
