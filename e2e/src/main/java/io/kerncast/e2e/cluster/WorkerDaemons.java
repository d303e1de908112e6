package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** Turns a host into a Kubernetes node: containerd, the kubelet and kube-proxy. */
record WorkerDaemons(Sandbox sandbox, WorkerNode node) {
  static final List<String> DAEMONS = List.of("containerd", "kubelet", "kube-proxy");

  void start(Credentials credentials, Path pauseArchive) throws IOException {
    new NodeMounts(sandbox).mountAll();
    startContainerd();
    load(pauseArchive);
    startKubelet(credentials);
    startProxy(credentials);
  }

  void load(Path imageArchive) {
    sandbox.command("ctr", "--namespace=k8s.io", "images", "import", imageArchive).run();
  }

  private void startContainerd() throws IOException {
    Path network =
        configure(
            "cni/pods.conflist",
            Map.of(
                "plugin",
                node.plugin(),
                "podRange",
                node.podRange(),
                "ipv6PodRange",
                node.ipv6PodRange()));
    Path config =
        configure(
            "containerd.toml",
            Map.of("pauseImage", ImageBuilder.PAUSE, "cniFolder", network.resolveSibling(".")));
    sandbox.startDaemon("containerd", "--config", config);
    Wait.until(
        "containerd on " + name(),
        () -> {
          sandbox.requireRunning(List.of("containerd"));
          return sandbox.command("ctr", "--connect-timeout=1s", "version").succeeds();
        });
  }

  private void startKubelet(Credentials credentials) throws IOException {
    credentials.issue(name(), "/O=system:nodes/CN=system:node:" + name());
    Path config =
        configure(
            "kubelet.yaml",
            Map.of(
                "authority",
                credentials.certificate(Credentials.AUTHORITY),
                "dns",
                ClusterHost.CONTROL.address()));
    sandbox.startDaemon(
        "kubelet",
        "--config=" + config,
        "--kubeconfig=" + kubeconfig(credentials, name()),
        "--node-ip=" + node.host().address() + "," + node.host().ipv6Address(),
        "--node-labels=kerncast.io/pod-network=" + node.plugin());
  }

  private void startProxy(Credentials credentials) throws IOException {
    sandbox.startDaemon(
        "kube-proxy",
        "--kubeconfig=" + kubeconfig(credentials, ControlPlane.ADMIN),
        "--proxy-mode=nftables",
        // Zero leaves the machine's connection tracking as it is.
        "--conntrack-max-per-core=0",
        "--conntrack-tcp-timeout-established=0",
        "--conntrack-tcp-timeout-close-wait=0");
  }

  private Path kubeconfig(Credentials credentials, String user) throws IOException {
    Path file = sandbox.folder().of(node.host()).resolve(user + ".kubeconfig");
    return credentials.writeKubeconfig(file, user, ControlPlane.URL);
  }

  private Path configure(String template, Map<String, ?> values) throws IOException {
    return sandbox.folder().write(node.host(), template, Template.fill(template, values));
  }

  private String name() {
    return node.host().hostname();
  }
}
