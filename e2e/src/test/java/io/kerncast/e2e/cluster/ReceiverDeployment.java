package io.kerncast.e2e.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.Map;

/** A Deployment whose pods log the messages that they get. */
record ReceiverDeployment(Installation installation, String app) {
  static final String TOPIC = "market/prices";

  /** The one that {@link #create} makes, with a Service of the same name. */
  ReceiverDeployment(Installation installation) {
    this(installation, "risk");
  }

  void create() {
    String manifest =
        Template.fill(
            "receivers.yaml", Map.of("image", installation.cluster().image(), "topic", TOPIC));
    installation.kubectl("apply", "-f-").reading(manifest).run();
  }

  /** Returns once that many pods are ready, and no other is left. */
  void scale(int replicas) {
    installation.kubectl("scale", "deployment/" + app, "--replicas=" + replicas).run();
    awaitReady(replicas);
  }

  void awaitReady(int replicas) {
    installation.awaitField(
        "pods",
        ".items[?(@.metadata.labels.app=='" + app + "')].status.containerStatuses[0].ready",
        "true ".repeat(replicas).strip());
  }

  int countOn(TestCluster.ReadyNode node) {
    return on(node).size();
  }

  List<String> on(TestCluster.ReadyNode node) {
    return pods().with("--field-selector=spec.nodeName=" + node.name()).run().lines().toList();
  }

  /** Waits until, of the batch, every pod has got these messages, each once. */
  void awaitExactly(String batch, List<String> messages) {
    List<String> pods = pods().run().lines().toList();
    assertThat(pods).isNotEmpty();
    for (String pod : pods) {
      Command log = installation.kubectl("logs", pod);
      NumberedFeed.awaitExactly(pod, () -> log.run().lines().toList(), batch, messages);
    }
  }

  /** What each pod has got of the batch so far. */
  List<List<String>> logs(String batch) {
    return pods()
        .run()
        .lines()
        .map(
            pod ->
                installation
                    .kubectl("logs", pod)
                    .run()
                    .lines()
                    .filter(line -> line.startsWith(batch + " "))
                    .toList())
        .toList();
  }

  private Command pods() {
    return installation.kubectl("get", "pods", "-l=app=" + app, "-o=name");
  }
}
