package io.kerncast.e2e.cluster;

import io.kerncast.e2e.cluster.TestCluster.Member;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Installing with kubectl alone. */
class PlainManifestsTest {
  @RegisterExtension static final Installation installation = new Installation();

  @Test
  void crdsAndDeployFoldersGiveABrokerThatDelivers() throws Exception {
    installation.installManifests();
    installation.startExampleBroker();

    Member node = installation.cluster().nodes().getFirst();
    ClientHost pod = ClientHost.pod(installation, node);
    List<String> topic = List.of("market/prices", "--broker", node.address());
    try (Running subscriber = pod.start("sub", topic, "--count", 1, "--timeout", 60)) {
      subscriber.awaitNotice("subscribed to");
      pod.kerncast().with("pub", topic, "101.5").run();
      subscriber.awaitExactly(List.of("101.5"));
    }
  }
}
