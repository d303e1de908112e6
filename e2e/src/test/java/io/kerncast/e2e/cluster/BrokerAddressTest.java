package io.kerncast.e2e.cluster;

import static io.kerncast.e2e.cluster.Installation.BROKER_SERVICE;
import static io.kerncast.e2e.cluster.Installation.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import io.kerncast.lab.Lab;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Checks the addresses at which pods reach a broker, on both styles of pod network. */
@Order(4)
class BrokerAddressTest {
  @RegisterExtension static final Installation installation = Installation.shared();

  private static final int BATCH = 10;

  private static List<ReadyNode> nodes;
  private static List<ClientHost> pods;

  private final Lab clients = new Lab();

  @BeforeAll
  static void startAPodOnEachNode() {
    installation.cluster().local();
    nodes = installation.cluster().nodes();
    pods = nodes.stream().map(node -> ClientHost.pod(installation, node)).toList();
  }

  @AfterEach
  void stopClients() {
    clients.close();
  }

  @Test
  void podsOnBothNodesUseTheServicesNameAndTcMakesEveryCopy() throws IOException {
    List<BackgroundCommand> subscribers = new ArrayList<>();
    for (ClientHost pod : pods) {
      // kube-proxy may not have the Service's endpoint yet.
      eventually().until(pod.kerncast().with("topics", "--broker", BROKER_SERVICE)::succeeds);
      subscribers.addAll(subscribeTwice(pod, BROKER_SERVICE, BROKER_SERVICE, "named"));
    }
    List<PathCounts> start = nodes.stream().map(BrokerAddressTest::counts).toList();

    List<String> sent = new ArrayList<>();
    for (ClientHost pod : pods) {
      sent.addAll(
          pod.publish(BROKER_SERVICE, "named", NumberedFeed.messages(pod.address(), BATCH)));
      subscribers.forEach(subscriber -> subscriber.awaitExactly(sent));
    }

    for (int i = 0; i < nodes.size(); i++) {
      // Two subscribers get both batches, and the peer gets this node's.
      awaitCopiesByTc(nodes.get(i), start.get(i), 5 * BATCH);
    }
  }

  @Test
  void podsUseTheirNodesIpv6AddressAndTcMakesEveryCopy() throws IOException {
    for (int i = 0; i < nodes.size(); i++) {
      String address = WorkerNode.ALL.get(i).host().ipv6Address();
      String broker = "[" + address + "]:" + PathCounts.DEFAULT_PORT;
      String topic = "six/" + i;
      List<BackgroundCommand> subscribers = subscribeTwice(pods.get(i), broker, address, topic);
      PathCounts start = counts(nodes.get(i));

      List<String> sent = pods.get(i).publish(broker, topic, NumberedFeed.messages("m", BATCH));

      subscribers.forEach(subscriber -> subscriber.awaitExactly(sent));
      awaitCopiesByTc(nodes.get(i), start, 2 * BATCH);
    }
  }

  /** With the client, and with a connected socket. */
  private List<BackgroundCommand> subscribeTwice(
      ClientHost pod, String broker, String host, String topic) throws IOException {
    var client =
        clients.own(
            pod.start("sub", topic, "--broker", broker, "--transport=udp", "--timeout", 120));
    var connected = clients.own(pod.subscribeConnected(host, topic));
    client.awaitNotice("subscribed to " + topic);
    connected.awaitNotice("SUBACK " + topic);
    return List.of(client, connected);
  }

  private static PathCounts counts(ReadyNode node) {
    return PathCounts.of(installation.cluster(), node);
  }

  private static void awaitCopiesByTc(ReadyNode node, PathCounts start, long copies) {
    eventually()
        .atMost(Duration.ofSeconds(30))
        .untilAsserted(
            () ->
                assertThat(counts(node).since(start).copies())
                    .as("copies on %s", node.name())
                    .isEqualTo(Map.of("tc", copies)));
  }
}
