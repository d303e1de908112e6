package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.e2e.cluster.TestCluster.ReadyNode;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Order;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** Checks the whole product, from helm install to copies made in the kernel. */
@Order(3)
class FanOutTest {
  @RegisterExtension static final Installation installation = Installation.shared();

  private static final String TOPIC = "market/prices";
  private static final int DECLARED_PORT = 9000;
  private static final int BATCH = 10;
  private static final Duration REMOVAL_LIMIT = Duration.ofSeconds(1);
  private static final Duration STATUS_LIMIT = Duration.ofMinutes(1);

  /** On the local cluster, one node bridges its pods and the other routes to them. */
  static List<ReadyNode> nodes() {
    return installation.cluster().nodes().stream().limit(2).toList();
  }

  @AfterEach
  void removeClients() {
    installation.kubectl("delete", "subscribers,pods", "--all").run();
  }

  @ParameterizedTest
  @MethodSource("nodes")
  void podsOnTheBrokersNodeAreServedInTc(ReadyNode node) throws Exception {
    fansOut(node, "TC", () -> ClientHost.pod(installation, node));
  }

  @ParameterizedTest
  @MethodSource("nodes")
  void podsOnAnotherNodeAreServedInXdp(ReadyNode node) throws Exception {
    assumeTrue(
        installation.cluster().isLocal(),
        "XDP between nodes needs the local cluster's devices and routes");
    installation.awaitField(
        "brokernode/default." + node.name(),
        ".status.interfaces[?(@.name=='eth0')]['hook','reason']",
        "XDP the driver runs and transmits native XDP");
    ReadyNode other = nodes().stream().filter(each -> !each.equals(node)).findAny().orElseThrow();
    fansOut(node, "XDP", () -> ClientHost.pod(installation, other));
  }

  @Test
  void clientsOutsideTheClusterAreServedInXdp() throws Exception {
    ClientHost outside = ClientHost.outside(installation.cluster());
    fansOut(nodes().getFirst(), "XDP", () -> outside);
  }

  private static void fansOut(ReadyNode node, String path, Supplier<ClientHost> hosts)
      throws Exception {
    List<String> broker = List.of("--broker", node.address());
    List<String> lifetime = List.of("--timeout", "180");
    List<String> messages = IntStream.range(0, 2 * BATCH).mapToObj(n -> "€ " + n).toList();
    List<String> firstBatch = messages.subList(0, BATCH);
    ClientHost receiver = hosts.get();

    try (BackgroundCommand declared =
            receiver.start("sub", TOPIC, "--listen", DECLARED_PORT, lifetime);
        BackgroundCommand subscribed =
            hosts
                .get()
                .start("sub", TOPIC, broker, "--transport=udp", "--count", 2 * BATCH, lifetime);
        BackgroundCommand publisher = hosts.get().start("pub", TOPIC, broker)) {
      declared.awaitNotice("listening");
      subscribed.awaitNotice("subscribed to " + TOPIC);
      declareSubscriber(receiver.address() + ":" + DECLARED_PORT);
      awaitTopicRow("prices", TOPIC, "default", "2", path, "True");

      PathCounts start = PathCounts.of(installation.cluster(), node);
      publisher.type(firstBatch);
      subscribed.awaitExactly(firstBatch);
      declared.awaitExactly(firstBatch);
      awaitCounts(node, start, path, BATCH, 2 * BATCH);

      installation.kubectl("delete", "subscriber/risk", "--wait=false").run();
      // This pause is the promise under test: what is published after it gets one copy only.
      Thread.sleep(REMOVAL_LIMIT);
      publisher.type(messages.subList(BATCH, 2 * BATCH));
      subscribed.awaitExactly(messages);
      awaitCounts(node, start, path, 2 * BATCH, 3 * BATCH);
      declared.awaitExactly(firstBatch);
      subscribed.awaitSuccess();
    }
  }

  private static void declareSubscriber(String address) {
    String manifest =
        Template.fill(
            "subscriber.yaml", Map.of("name", "risk", "topic", TOPIC, "address", address));
    installation.kubectl("apply", "-f", "-").reading(manifest).run();
    installation.awaitReady("subscriber/risk");
  }

  private static void awaitTopicRow(String... cells) {
    Command list = installation.kubectl("get", "topics", "--no-headers");
    Installation.eventually()
        .atMost(STATUS_LIMIT)
        .untilAsserted(() -> assertThat(list.run().split("\\s+")).startsWith(cells));
  }

  /** Any traffic on another path fails this, so the socket path cannot hide a dead fast path. */
  private static void awaitCounts(
      ReadyNode node, PathCounts start, String path, long publishes, long copies) {
    String label = path.toLowerCase(Locale.ROOT);
    PathCounts expected = new PathCounts(Map.of(label, publishes), Map.of(label, copies));
    await()
        .untilAsserted(
            () ->
                assertThat(PathCounts.of(installation.cluster(), node).since(start))
                    .isEqualTo(expected));
  }
}
