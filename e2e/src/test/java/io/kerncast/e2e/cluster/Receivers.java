package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;

/** The Deployment and Service {@code risk}, whose pods log the messages that they get. */
record Receivers(Installation installation) {
  static final String TOPIC = "market/prices";

  void create() {
    String manifest =
        Template.fill(
            "receivers.yaml", Map.of("image", installation.cluster().image(), "topic", TOPIC));
    installation.kubectl("apply", "-f-").reading(manifest).run();
  }

  /** Returns once that many pods are ready, and no other is left. */
  void scale(int replicas) {
    installation.kubectl("scale", "deployment/risk", "--replicas=" + replicas).run();
    installation.awaitField(
        "pods",
        ".items[?(@.metadata.labels.app=='risk')].status.containerStatuses[0].ready",
        "true ".repeat(replicas).strip());
  }

  int countOn(TestCluster.Member node) {
    return (int) pods().with("--field-selector=spec.nodeName=" + node.name()).run().lines().count();
  }

  /** Waits until, of the batch, every pod has got these messages, each once. */
  void awaitExactly(String batch, List<String> messages) {
    List<String> pods = pods().run().lines().toList();
    assertThat(pods).isNotEmpty();
    for (String pod : pods) {
      Command log = installation.kubectl("logs", pod);
      Numbered.awaitExactly(pod, () -> log.run().lines().toList(), batch, messages);
    }
  }

  private Command pods() {
    return installation.kubectl("get", "pods", "-l=app=risk", "-o=name");
  }
}
