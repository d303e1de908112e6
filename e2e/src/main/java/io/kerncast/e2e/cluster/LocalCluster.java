package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;

/** Starts, checks and removes one local cluster. */
record LocalCluster(ClusterFolder folder) {
  /** Keeps a healthy cluster, and replaces an unhealthy one. */
  void up() throws IOException {
    if (isHealthy()) {
      System.err.println("The cluster is already up");
      return;
    }
    down();
    try {
      start();
    } catch (IOException | RuntimeException e) {
      stopHosts();
      System.err.println("The cluster did not start. Its logs are in " + folder.root());
      throw e;
    }
  }

  void down() throws IOException {
    if (Files.exists(folder.root())) {
      System.err.println("Removing the cluster in " + folder.root());
      stopHosts();
      Command.of("rm", "-rf", "--one-file-system", folder.root()).run();
    }
  }

  boolean isHealthy() throws IOException {
    try {
      requireDaemons();
    } catch (ClusterException somethingHasEnded) {
      return false;
    }
    return isServing();
  }

  /** Builds the checkout's image and gives it to the nodes, unless they have it. */
  void loadImage(Path checkout, String name) throws IOException {
    System.err.println("Building the image " + name);
    ImageBuilder images = new ImageBuilder(folder);
    String identity = name + " " + images.buildProduct(checkout);
    Path loaded = folder.root().resolve("loaded-image");
    if (Files.exists(loaded) && Files.readString(loaded).equals(identity)) {
      return;
    }
    System.err.println("Loading it into the nodes");
    Files.deleteIfExists(loaded);
    Path archive = images.exportProduct(name);
    for (WorkerNode node : WorkerNode.ALL) {
      new WorkerDaemons(sandbox(node.host()), node).load(archive);
    }
    Files.delete(archive);
    Files.writeString(loaded, identity);
  }

  Sandbox sandbox(ClusterHost host) throws IOException {
    return Sandbox.find(folder, host)
        .orElseThrow(
            () -> new ClusterException(host.hostname() + " is not running: run make cluster-up"));
  }

  ControlPlane controlPlane() throws IOException {
    return new ControlPlane(sandbox(ClusterHost.CONTROL), new Credentials(pki()));
  }

  private Path pki() {
    return folder.root().resolve("pki");
  }

  private void start() throws IOException {
    System.err.println("Making the hosts and their network");
    Map<ClusterHost, Sandbox> hosts = new EnumMap<>(ClusterHost.class);
    for (ClusterHost host : ClusterHost.values()) {
      hosts.put(host, Sandbox.start(folder, host));
    }
    Sandbox control = sandbox(ClusterHost.CONTROL);
    ClusterNetwork.connect(control, hosts);

    System.err.println("Starting the control plane");
    Credentials credentials = Credentials.create(pki());
    new ControlPlane(control, credentials).start();

    Path pause = new ImageBuilder(folder).buildPause();
    for (WorkerNode node : WorkerNode.ALL) {
      System.err.printf("Starting %s (%s pod network)%n", node.host().hostname(), node.plugin());
      new WorkerDaemons(sandbox(node.host()), node).start(credentials, pause);
    }
    Wait.until(
        "the nodes to be Ready",
        () -> {
          requireDaemons();
          return isServing();
        });
  }

  private void stopHosts() throws IOException {
    for (ClusterHost host : ClusterHost.values()) {
      Sandbox.destroy(folder, host);
    }
  }

  private void requireDaemons() throws IOException {
    sandbox(ClusterHost.OUTSIDE);
    sandbox(ClusterHost.CONTROL).requireRunning(ControlPlane.DAEMONS);
    for (WorkerNode node : WorkerNode.ALL) {
      sandbox(node.host()).requireRunning(WorkerDaemons.DAEMONS);
    }
  }

  /** No pod is admitted until its namespace has a default service account. */
  private boolean isServing() {
    List<String> nodes =
        WorkerNode.ALL.stream().map(node -> "node/" + node.host().hostname()).toList();
    return folder.kubectl("wait", "--for=condition=Ready", "--timeout=0", nodes).succeeds()
        && folder.kubectl("get", "--namespace=default", "serviceaccount/default").succeeds();
  }
}
