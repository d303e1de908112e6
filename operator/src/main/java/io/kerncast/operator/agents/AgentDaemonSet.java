package io.kerncast.operator.agents;

import static io.kerncast.operator.agents.Containers.HTTP;
import static io.kerncast.operator.agents.Containers.fieldRef;
import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.ContainerPort;
import io.fabric8.kubernetes.api.model.ContainerPortBuilder;
import io.fabric8.kubernetes.api.model.IntOrString;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.PodSpec;
import io.fabric8.kubernetes.api.model.PodSpecBuilder;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.fabric8.kubernetes.api.model.apps.DaemonSetBuilder;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.Resources;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Builds the DaemonSet that runs a broker's agents. */
public final class AgentDaemonSet {
  /** Selects the DaemonSets, Services and pods of all brokers' agents. */
  public static final String SELECTOR =
      "app.kubernetes.io/component=agent," + Kerncast.BROKER_LABEL;

  // On the DaemonSet alone: in the pod template it would restart agents for every edit.
  private static final String MADE_FROM = Kerncast.GROUP + "/made-from";

  private static final Resources DEFAULT_RESOURCES =
      new Resources(Map.of("cpu", new Quantity("50m"), "memory", new Quantity("256Mi")), Map.of());

  private AgentDaemonSet() {}

  public static DaemonSet of(PubSubBroker broker, AgentSettings settings) {
    Map<String, String> selectorLabels = selectorLabels(broker.getMetadata().getName());
    return new DaemonSetBuilder()
        .withMetadata(
            new ObjectMetaBuilder()
                .withName(name(broker))
                .withNamespace(settings.namespace())
                .withLabels(selectorLabels)
                .addToAnnotations(MADE_FROM, revision(broker))
                .withOwnerReferences(broker.asOwner().edit().withController(true).build())
                .build())
        .withNewSpec()
        .withNewSelector()
        .withMatchLabels(selectorLabels)
        .endSelector()
        // A node that is down counts as unavailable, so a limit of one would stall the rollout.
        .withNewUpdateStrategy()
        .withNewRollingUpdate()
        .withMaxUnavailable(new IntOrString("10%"))
        .endRollingUpdate()
        .endUpdateStrategy()
        .withNewTemplate()
        .withMetadata(new ObjectMetaBuilder().withLabels(selectorLabels).build())
        .withSpec(pod(broker, settings))
        .endTemplate()
        .endSpec()
        .build();
  }

  public static String name(PubSubBroker broker) {
    return "kerncast-agent-" + broker.getMetadata().getName();
  }

  /** The labels that select a broker's agents. They must never change: a selector is immutable. */
  public static Map<String, String> selectorLabels(String broker) {
    return Map.of(
        "app.kubernetes.io/name",
        "kerncast",
        "app.kubernetes.io/component",
        "agent",
        Kerncast.BROKER_LABEL,
        broker);
  }

  /** Whether the DaemonSet was made from this very broker at its present generation. */
  public static boolean isMadeFrom(DaemonSet daemonSet, PubSubBroker broker) {
    return revision(broker).equals(daemonSet.getMetadata().getAnnotations().get(MADE_FROM));
  }

  private static String revision(PubSubBroker broker) {
    return broker.getMetadata().getUid() + "/" + broker.getMetadata().getGeneration();
  }

  /** The labels that a node must have. */
  public static Map<String, String> nodeSelector(PubSubBrokerSpec spec) {
    Map<String, String> selectorLabels = new HashMap<>(spec.nodeSelector());
    selectorLabels.putIfAbsent("kubernetes.io/os", "linux");
    return selectorLabels;
  }

  private static PodSpec pod(PubSubBroker broker, AgentSettings settings) {
    PubSubBrokerSpec spec = broker.getSpec();
    Container agent = container(broker, settings);
    PodSpecBuilder pod =
        KernelAccess.pod(settings)
            .withServiceAccountName(settings.serviceAccount())
            .withNodeSelector(nodeSelector(spec))
            .withTolerations(spec.tolerations())
            .withPriorityClassName(spec.priorityClassName());
    if (spec.privileged()) {
      BpffsMount.addTo(pod, agent);
      // The agent finds its clients' network namespaces there, to offer them shared memory.
      agent = agent.edit().addToVolumeMounts(BpffsMount.nodeProc()).build();
    }
    return pod.withContainers(agent).build();
  }

  private static Container container(PubSubBroker broker, AgentSettings settings) {
    PubSubBrokerSpec spec = broker.getSpec();
    Resources resources = requireNonNullElse(spec.resources(), DEFAULT_RESOURCES);
    return Containers.withProbes(
            KernelAccess.container(
                "agent", broker.getMetadata().getName(), spec.privileged(), settings))
        .withImage(requireNonNullElse(spec.image(), settings.image()))
        .addToArgs("--http", "0.0.0.0:" + spec.port())
        .withEnv(
            fieldRef("NODE_NAME", "spec.nodeName"),
            fieldRef("NODE_IP", "status.hostIP"),
            fieldRef("POD_UID", "metadata.uid"))
        .withPorts(ports(spec))
        .withResources(Containers.requirements(resources))
        .build();
  }

  // Declared, so that the scheduler keeps two brokers with a common port off one node and says so.
  private static List<ContainerPort> ports(PubSubBrokerSpec spec) {
    return Stream.concat(
            Stream.of(port(HTTP, "TCP", spec.port())),
            IntStream.range(0, spec.portCount())
                .mapToObj(i -> port("pubsub-" + i, "UDP", spec.port() + i)))
        .toList();
  }

  private static ContainerPort port(String name, String protocol, int number) {
    return new ContainerPortBuilder()
        .withName(name)
        .withProtocol(protocol)
        .withContainerPort(number)
        .withHostPort(number)
        .build();
  }
}
