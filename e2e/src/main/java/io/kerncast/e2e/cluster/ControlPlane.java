package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** Starts etcd, the control plane and cluster DNS, and opens the API on the machine's loopback. */
record ControlPlane(Sandbox sandbox, Credentials credentials) {
  static final List<String> DAEMONS =
      List.of(
          "etcd",
          "kube-apiserver",
          "socat",
          "kube-controller-manager",
          "kube-scheduler",
          "coredns");
  static final String ADMIN = "admin";

  private static final int PORT = 6443;
  static final String URL = "https://" + ClusterHost.CONTROL.address() + ":" + PORT;

  private static final String SERVER = "apiserver";
  private static final String TOKEN_SIGNER = "service-accounts";

  void start() throws IOException {
    credentials.issue(ADMIN, "/O=system:masters/CN=admin");
    credentials.issue(TOKEN_SIGNER, "/CN=service-accounts");
    credentials.issue(
        SERVER,
        "/CN=kube-apiserver",
        "subjectAltName=IP:127.0.0.1,IP:%s,IP:%s,DNS:kubernetes.default.svc"
            .formatted(ClusterHost.CONTROL.address(), ClusterNetwork.API_SERVICE_ADDRESS));

    // The data dies with the cluster, so waiting for the disk would buy nothing.
    sandbox.startDaemon("etcd", "--data-dir=" + file("etcd"), "--unsafe-no-fsync");
    credentials.writeKubeconfig(file("kubeconfig"), ADMIN, URL);
    startRelay();
    startKubernetes();
    startDns();
  }

  /** The controllers go too, as they do in any cluster once they cannot renew their leases. */
  void stopKubernetes() throws IOException {
    for (String program : List.of("kube-apiserver", "kube-controller-manager", "kube-scheduler")) {
      sandbox.killDaemon(program);
    }
  }

  void startKubernetes() throws IOException {
    startApiServer();
    Wait.until(
        "the API server",
        () -> {
          sandbox.requireRunning(List.of("etcd", "kube-apiserver", "socat"));
          return sandbox.folder().kubectl("get", "--raw=/readyz").succeeds();
        });

    List<String> common =
        List.of("--kubeconfig=" + file("kubeconfig"), "--leader-elect=false", "--secure-port=0");
    sandbox.startDaemon("kube-scheduler", common);
    sandbox.startDaemon(
        "kube-controller-manager",
        common,
        "--flex-volume-plugin-dir=" + file("volume-plugins"),
        "--root-ca-file=" + credentials.certificate(Credentials.AUTHORITY),
        "--service-account-private-key-file=" + credentials.key(TOKEN_SIGNER));
  }

  private void startApiServer() throws IOException {
    sandbox.startDaemon(
        "kube-apiserver",
        "--etcd-servers=http://127.0.0.1:2379",
        "--advertise-address=" + ClusterHost.CONTROL.address(),
        "--secure-port=" + PORT,
        "--service-cluster-ip-range=" + String.join(",", ClusterNetwork.SERVICE_RANGES),
        "--tls-cert-file=" + credentials.certificate(SERVER),
        "--tls-private-key-file=" + credentials.key(SERVER),
        "--client-ca-file=" + credentials.certificate(Credentials.AUTHORITY),
        "--kubelet-client-certificate=" + credentials.certificate(ADMIN),
        "--kubelet-client-key=" + credentials.key(ADMIN),
        "--kubelet-preferred-address-types=InternalIP",
        "--service-account-issuer=https://kubernetes.default.svc",
        "--service-account-key-file=" + credentials.certificate(TOKEN_SIGNER),
        "--service-account-signing-key-file=" + credentials.key(TOKEN_SIGNER),
        "--authorization-mode=Node,RBAC",
        "--allow-privileged",
        "--enable-admission-plugins=NodeRestriction,OwnerReferencesPermissionEnforcement");
  }

  private void startDns() throws IOException {
    String config = Template.fill("Corefile", Map.of("kubeconfig", file("kubeconfig")));
    sandbox.startDaemon("coredns", "-conf", Files.writeString(file("Corefile"), config));
  }

  /** A relay rather than a link, so that no packet can pass between the cluster and the machine. */
  private void startRelay() throws IOException {
    int port;
    try (ServerSocket probe = new ServerSocket(0, 1, InetAddress.ofLiteral("127.0.0.1"))) {
      port = probe.getLocalPort();
    }
    sandbox.startDaemonOnMachineNetwork(
        "socat",
        "TCP4-LISTEN:%d,bind=127.0.0.1,fork,reuseaddr,nodelay,backlog=128".formatted(port),
        "EXEC:nsenter --target 1 --net socat STDIO TCP4\\:127.0.0.1\\:%d\\,nodelay,nofork"
            .formatted(PORT));
    credentials.writeKubeconfig(sandbox.folder().kubeconfig(), ADMIN, "https://127.0.0.1:" + port);
  }

  private Path file(String name) {
    return sandbox.folder().of(ClusterHost.CONTROL).resolve(name);
  }
}
