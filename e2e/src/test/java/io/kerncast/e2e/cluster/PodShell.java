package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/**
 * Runs this machine's programs in the network namespace of a pod, since the local cluster can pull
 * no image that has them.
 */
record PodShell(String address, Command enter) {
  private static final String FIND_NAMESPACE =
      "for each in /var/run/netns/*; do nsenter --net=$each ip -o address | grep -qF \" $0/\" && echo $each; done; true";

  /** Starts a pod with these labels on each of the nodes. */
  static List<PodShell> start(
      Installation installation, String namespace, String labels, ClusterHost... nodes)
      throws IOException {
    TestCluster cluster = installation.cluster();
    Command kubectl = cluster.kubectl("--namespace", namespace);
    List<String> pods = new ArrayList<>();
    for (ClusterHost node : nodes) {
      String manifest =
          Template.fill(
              "client-pod.yaml", Map.of("node", node.hostname(), "image", cluster.image()));
      pods.add(kubectl.with("create", "--filename=-", "-o=name").reading(manifest).run());
    }
    kubectl.with("label", pods, labels).run();
    kubectl.with("wait", "--for=condition=Ready", "--timeout=3m", pods).run();
    List<PodShell> shells = new ArrayList<>();
    for (int i = 0; i < nodes.length; i++) {
      shells.add(of(cluster, kubectl, pods.get(i), nodes[i]));
    }
    return shells;
  }

  /** For a running pod. {@code kubectl} acts in its namespace. */
  static PodShell of(TestCluster cluster, Command kubectl, String pod, ClusterHost host)
      throws IOException {
    Sandbox node = cluster.local().sandbox(host);
    String address = kubectl.with("get", pod, "-o=jsonpath={.status.podIP}").run();
    String path = node.command("sh", "-c", FIND_NAMESPACE, address).run();
    return new PodShell(address, node.command("nsenter", "--net=" + path, "timeout", 240));
  }

  Command command(Object... words) {
    return enter.with(words);
  }

  BackgroundCommand start(Object... words) throws IOException {
    return new BackgroundCommand(command(words));
  }

  /** Runs a program that {@code .ci/e2e} has unpacked, with its libraries. */
  Command unpacked(Object... words) {
    Path root = unpackedRoot();
    return command(
        "env",
        "PATH=%s/usr/sbin:%s/usr/bin:%s".formatted(root, root, System.getenv("PATH")),
        "LD_LIBRARY_PATH=" + unpackedLibraries(),
        List.of(words));
  }

  static Path unpackedLibraries() {
    String machine = System.getProperty("os.arch").replace("amd64", "x86_64");
    return unpackedRoot().resolve("usr/lib/" + machine + "-linux-gnu");
  }

  private static Path unpackedRoot() {
    return ClusterFolder.fromEnvironment().cache().resolve("applications");
  }

  void awaitUdpPort(int port) {
    Installation.eventually()
        .until(() -> !command("ss", "-Hlun", "sport = " + port).run().isEmpty());
  }
}
