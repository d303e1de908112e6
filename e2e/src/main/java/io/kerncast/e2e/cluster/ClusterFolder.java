package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;

/** Where one local cluster keeps its state, under the cache that outlives it. */
record ClusterFolder(Path cache, String name) {
  ClusterFolder {
    if (!name.matches("[a-z0-9-]+")) {
      throw new ClusterException(
          "KERNCAST_CLUSTER may hold only lower-case letters, digits and dashes, not " + name);
    }
  }

  static ClusterFolder fromEnvironment() {
    String cache = System.getenv("KERNCAST_CACHE");
    if (cache == null) {
      throw new ClusterException("KERNCAST_CACHE is not set: start this through make");
    }
    return new ClusterFolder(
        Path.of(cache).toAbsolutePath(), System.getenv().getOrDefault("KERNCAST_CLUSTER", "local"));
  }

  Path root() {
    return cache.resolve("cluster-" + name);
  }

  Path of(ClusterHost host) {
    return root().resolve(host.hostname());
  }

  /** The administrator's, for use from the machine itself. */
  Path kubeconfig() {
    return root().resolve("kubeconfig");
  }

  Command kubectl(Object... arguments) {
    return Command.of(
            "kubectl", "--kubeconfig", kubeconfig(), "--cache-dir", root().resolve("kubectl-cache"))
        .with("--request-timeout=10s")
        .with(arguments);
  }

  Path write(ClusterHost host, String file, String content) throws IOException {
    Path path = of(host).resolve(file);
    Files.createDirectories(path.getParent());
    return Files.writeString(path, content);
  }
}
