package io.kerncast.e2e.cluster;

import static org.junit.jupiter.api.Assumptions.assumeTrue;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/**
 * The cluster under test: the one that E2E_KUBECONFIG names, or else the local one. It is never
 * taken from KUBECONFIG or the user's current context.
 */
record TestCluster(Path kubeconfig, String image, boolean isLocal) {
  /** A Ready node that takes pods. */
  record ReadyNode(String name, String address) {}

  static TestCluster fromEnvironment() {
    String image = System.getenv().getOrDefault("E2E_IMAGE", "");
    String named = System.getenv().getOrDefault("E2E_KUBECONFIG", "");
    Path kubeconfig = named.isEmpty() ? localFolder().kubeconfig() : Path.of(named);
    if (image.isEmpty() || !Files.exists(kubeconfig)) {
      throw new ClusterException("there is no cluster to test on: run these through make e2e");
    }
    return new TestCluster(kubeconfig, image, named.isEmpty());
  }

  /** Each of surefire's JVMs has a cluster to itself, which {@code .ci/e2e} has started. */
  static ClusterFolder localFolder() {
    ClusterFolder first = ClusterFolder.fromEnvironment();
    return System.getProperty("kerncast.fork", "").equals("fork2")
        ? new ClusterFolder(first.cache(), first.name() + "-2")
        : first;
  }

  Command kubectl(Object... arguments) {
    return Command.of("kubectl", "--kubeconfig", kubeconfig).with(arguments);
  }

  Command helm(Object... arguments) {
    return Command.of("helm", "--kubeconfig", kubeconfig).with(arguments);
  }

  /** For a test that reaches into the hosts; it is skipped where that cannot be done. */
  LocalCluster local() {
    assumeTrue(isLocal, "only the local cluster's hosts can be entered");
    assumeTrue(Command.of("id", "-u").run().equals("0"), "entering a host needs root");
    return new LocalCluster(localFolder());
  }

  List<ReadyNode> nodes() {
    String columns =
        ":.metadata.name,:.status.addresses[?(@.type==\"InternalIP\")].address,:.spec.taints[*].key";
    return kubectl("get", "nodes", "--no-headers", "--output=custom-columns=" + columns)
        .run()
        .lines()
        .map(line -> line.split("\\s+"))
        .filter(fields -> fields[2].equals("<none>"))
        .map(fields -> new ReadyNode(fields[0], fields[1].split(",", 2)[0]))
        .toList();
  }
}
