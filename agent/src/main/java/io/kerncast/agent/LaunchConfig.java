package io.kerncast.agent;

import io.kerncast.agent.broker.NodeOptions;
import io.kerncast.agent.source.files.ManifestSnapshot;
import io.kerncast.agent.source.kubernetes.AgentPod;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.PubSubBroker;
import java.net.InetAddress;
import java.nio.file.Path;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** How the agent was asked to run: from manifest files, or from the Kubernetes API. */
sealed interface LaunchConfig {
  NodeOptions options();

  record FromFiles(
      ManifestSnapshot snapshot,
      Path pinDir,
      Set<InetAddress> peers,
      Set<InetAddress> serviceAddresses)
      implements LaunchConfig {
    @Override
    public NodeOptions options() {
      return new NodeOptions(snapshot.broker(), pinDir, Optional.empty());
    }
  }

  record FromApi(String broker, Path pinDir, AgentPod pod) implements LaunchConfig {
    static FromApi of(@Nullable String broker, Path pinDir, Map<String, String> environment) {
      return new FromApi(
          Objects.requireNonNullElse(broker, PubSubBroker.DEFAULT_NAME),
          pinDir,
          new AgentPod(
              required(environment, "NODE_NAME"),
              Endpoints.parseAddress(required(environment, "NODE_IP")),
              required(environment, "POD_UID")));
    }

    private static String required(Map<String, String> environment, String name) {
      String value = environment.get(name);
      if (value == null) {
        throw new IllegalArgumentException(
            "give manifests with -f FILE; without them the agent runs in the operator's pods, which set "
                + name);
      }
      return value;
    }

    @Override
    public NodeOptions options() {
      return new NodeOptions(broker, pinDir, Optional.of(pod.nodeAddress()));
    }
  }
}
