package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/**
 * A pod on each node, under the restricted Pod Security level, that subscribes by shared memory.
 */
final class RestrictedReaders implements AutoCloseable {
  private static final String NAMESPACE = "kerncast-e2e-restricted";

  /** Counts the datagrams that reach the pod's device and start with "PUBLISH ". */
  private static final String COUNT_COPIES =
      "add table inet copies; add chain inet copies in { type filter hook prerouting priority -500; };"
          + " add rule inet copies in meta l4proto udp @th,64,64 0x5055424c49534820 counter";

  private final TestCluster cluster;
  private final Command kubectl;
  private final Map<String, PodShell> pods = new LinkedHashMap<>();

  RestrictedReaders(TestCluster cluster) {
    this.cluster = cluster;
    kubectl = cluster.kubectl("--namespace", NAMESPACE);
  }

  void start(String topic) throws IOException {
    cluster.kubectl("create", "namespace", NAMESPACE).run();
    cluster
        .kubectl("label", "namespace", NAMESPACE, "pod-security.kubernetes.io/enforce=restricted")
        .run();
    Installation.eventually()
        .until(() -> kubectl.with("get", "serviceaccount", "default").succeeds());
    for (WorkerNode node : WorkerNode.ALL) {
      String manifest =
          Template.fill(
              "ring-reader.yaml",
              Map.of("node", node.host().hostname(), "image", cluster.image(), "topic", topic));
      String pod = kubectl.with("create", "--filename=-", "-o=name").reading(manifest).run();
      Installation.eventually()
          .untilAsserted(
              () ->
                  assertThat(kubectl.with("logs", pod).attempt().out()).contains("subscribed to"));
      kubectl.with("wait", "--for=condition=Ready", "--timeout=3m", pod).run();
      PodShell shell = PodShell.of(cluster, kubectl, pod, node.host());
      shell.command("nft", COUNT_COPIES).run();
      pods.put(pod, shell);
    }
  }

  /** Each pod must have printed each message once, and must have got no copy by UDP. */
  void awaitExactly(String batch, List<String> messages) {
    pods.forEach(
        (pod, shell) -> {
          NumberedFeed.awaitExactly(
              pod,
              () -> kubectl.with("logs", pod).attempt().out().lines().toList(),
              batch,
              messages);
          assertThat(shell.command("nft", "list", "table", "inet", "copies").run())
              .as("copies by UDP to %s", pod)
              .contains("packets 0 ");
        });
  }

  /** Shows that the count can rise, by sending each pod such a datagram. */
  void assertCopiesWouldBeCounted() {
    for (PodShell shell : pods.values()) {
      shell.command("sh", "-c", "echo PUBLISH t | socat - UDP-SENDTO:$0:9", shell.address()).run();
      assertThat(shell.command("nft", "list", "table", "inet", "copies").run())
          .contains("packets 1 ");
      shell.command("nft", "delete table inet copies; " + COUNT_COPIES).run();
    }
  }

  @Override
  public void close() {
    cluster.kubectl("delete", "namespace", NAMESPACE, "--ignore-not-found", "--wait=false").run();
  }
}
