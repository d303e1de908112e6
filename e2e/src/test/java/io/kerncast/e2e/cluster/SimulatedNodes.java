package io.kerncast.e2e.cluster;

import com.fasterxml.jackson.databind.JsonNode;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ThreadLocalRandom;

/**
 * Plays the kubelets of Nodes that do not exist: renews their leases, and marks their pods Ready.
 */
final class SimulatedNodes {
  /** The label and the taint of these nodes. */
  static final String LABEL = "kerncast.io/simulated";

  // A kubelet renews every 10 s. This is enough to stay Ready, and leaves the cores to the rest.
  private static final Duration LEASE_RENEWAL = Duration.ofSeconds(20);
  private static final DateTimeFormatter MICRO_TIME =
      DateTimeFormatter.ofPattern("uuuu-MM-dd'T'HH:mm:ss.SSSSSSX", Locale.ROOT)
          .withZone(ZoneOffset.UTC);
  private static final String PODS = "/api/v1/namespaces/kerncast/pods";

  private static final String POD_STATUS =
      """
      {"status": {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}}
      """;

  private final DirectApiClient api;
  private final BackgroundTasks tasks;
  private final Map<String, String> podUidsByNode = new ConcurrentHashMap<>();
  private int count;

  SimulatedNodes(DirectApiClient api, BackgroundTasks tasks, String broker) {
    this.api = api;
    this.tasks = tasks;
    tasks.start(
        () ->
            api.watch(
                PODS + "?labelSelector=kerncast.io/broker=" + broker, (_, pod) -> onPod(pod)));
  }

  /** Adds nodes until there are so many, and returns the uid of the agent's pod on each. */
  Map<String, String> growTo(int size) {
    for (; count < size; count++) {
      String name = "simulated-%04d".formatted(count);
      tasks.start(() -> runKubelet(name));
    }
    tasks.awaitUntil("a pod on every node", () -> podUidsByNode.size() == size);
    return Map.copyOf(podUidsByNode);
  }

  private void runKubelet(String name) throws InterruptedException {
    api.apply("/api/v1/nodes/" + name, node(name));
    api.merge("/api/v1/nodes/" + name + "/status", nodeStatus());
    Thread.sleep(ThreadLocalRandom.current().nextLong(LEASE_RENEWAL.toMillis()));
    while (true) {
      api.apply(
          "/apis/coordination.k8s.io/v1/namespaces/kube-node-lease/leases/" + name, lease(name));
      Thread.sleep(LEASE_RENEWAL);
    }
  }

  // It has no address, so the API server never tries to reach its kubelet.
  private static String node(String name) {
    return """
      apiVersion: v1
      kind: Node
      metadata:
        name: %1$s
        labels: {%2$s: "true", kubernetes.io/os: linux, kubernetes.io/hostname: %1$s}
      spec:
        taints: [{key: %2$s, effect: NoSchedule}]
      """
        .formatted(name, LABEL);
  }

  private static String nodeStatus() {
    return """
      {"status": {"allocatable": {"cpu": "4", "memory": "8Gi", "pods": "10"},
        "conditions": [{"type": "Ready", "status": "True", "lastHeartbeatTime": "%s"}]}}
      """
        .formatted(Instant.now());
  }

  private static String lease(String name) {
    return """
      apiVersion: coordination.k8s.io/v1
      kind: Lease
      metadata: {name: %1$s, labels: {%2$s: "true"}}
      spec: {holderIdentity: %1$s, leaseDurationSeconds: 40, renewTime: "%3$s"}
      """
        .formatted(name, LABEL, MICRO_TIME.format(Instant.now()));
  }

  private void onPod(JsonNode pod) {
    String node = pod.at("/spec/nodeName").asText();
    if (!node.isEmpty()
        && podUidsByNode.putIfAbsent(node, pod.at("/metadata/uid").asText()) == null) {
      tasks.start(
          () -> api.merge(PODS + "/" + pod.at("/metadata/name").asText() + "/status", POD_STATUS));
    }
  }
}
