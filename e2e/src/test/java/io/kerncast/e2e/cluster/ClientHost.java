package io.kerncast.e2e.cluster;

import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** Somewhere to run the client commands: a pod, or the local cluster's outside host. */
record ClientHost(String address, Command kerncast, Command bash) {
  /** The pod is unprivileged, with a read-only root, as a user's would be. */
  static ClientHost pod(Installation installation, TestCluster.ReadyNode node) {
    String manifest =
        Template.fill(
            "client-pod.yaml",
            Map.of("node", node.name(), "image", installation.cluster().image()));
    String pod = installation.kubectl("create", "--filename=-", "-o=name").reading(manifest).run();
    installation.awaitReady(pod);
    return in(installation, pod);
  }

  static ClientHost in(Installation installation, String pod) {
    return new ClientHost(
        installation.kubectl("get", pod, "-o=jsonpath={.status.podIP}").run(),
        installation.kubectl("exec", "--stdin", pod, "--", "kerncast"),
        installation.kubectl("exec", pod, "--", "bash", "-c"));
  }

  static ClientHost outside(TestCluster cluster) throws IOException {
    Sandbox outside = cluster.local().sandbox(ClusterHost.OUTSIDE);
    Path launcher = Path.of(System.getProperty("kerncast.home"), "bin", "kerncast");
    return new ClientHost(
        ClusterHost.OUTSIDE.address(), outside.command(launcher), outside.command("bash", "-c"));
  }

  /** Returns the messages, once they are sent. */
  List<String> publish(String broker, String topic, List<String> messages) {
    kerncast
        .with("pub", topic, "--rate", 200, "--broker", broker)
        .reading(String.join("\n", messages))
        .run();
    return messages;
  }

  /** Subscribes with a connected socket, which hears only the address that it sends to. */
  BackgroundCommand subscribeConnected(String broker, String topic) throws IOException {
    String script =
        """
        exec 3<>"/dev/udp/$0/49152"
        printf 'SUBSCRIBE %s lease=120' "$1" >&3
        while datagram=$(dd bs=2048 count=1 status=none <&3); do
          case $datagram in
            "PUBLISH $1 "*) echo "${datagram#"PUBLISH $1 "}" ;;
            *) echo "$datagram" >&2 ;;
          esac
        done
        """;
    return new BackgroundCommand(bash.with(script, broker, topic));
  }

  BackgroundCommand start(Object... arguments) throws IOException {
    return new BackgroundCommand(kerncast.with(arguments));
  }
}
