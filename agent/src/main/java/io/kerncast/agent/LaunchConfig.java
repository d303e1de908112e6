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

/** How the agent was asked to run: from manifest files, from the Kubernetes API, or as a trial. */
sealed interface LaunchConfig {
  NodeOptions options();

  record Trial() implements LaunchConfig {
    @Override
    public NodeOptions options() {
      return new NodeOptions("trial", Optional.empty(), Optional.empty());
    }
  }

  record FromFiles(
      ManifestSnapshot snapshot,
      Path pinDir,
      Set<InetAddress> peers,
      Set<InetAddress> serviceAddresses)
      implements LaunchConfig {
    @Override
    public NodeOptions options() {
      return new NodeOptions(snapshot.broker(), Optional.of(pinDir), Optional.empty());
    }
  }

  record FromApi(String broker, Path pinDir, AgentPod pod) implements LaunchConfig {
    /** Kubernetes sets the first variable in every pod, and the operator sets the second. */
    static boolean isInPod(Map<String, String> environment) {
      return environment.containsKey("KUBERNETES_SERVICE_HOST")
          || environment.containsKey("POD_UID");
    }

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
            "give manifests with -f FILE; in a pod or with --name, an agent without them needs the operator, which sets "
                + name);
      }
      return value;
    }

    @Override
    public NodeOptions options() {
      return new NodeOptions(broker, Optional.of(pinDir), Optional.of(pod.nodeAddress()));
    }
  }
}
