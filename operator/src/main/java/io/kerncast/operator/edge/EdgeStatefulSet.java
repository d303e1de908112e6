package io.kerncast.operator.edge;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.ContainerBuilder;
import io.fabric8.kubernetes.api.model.ContainerPort;
import io.fabric8.kubernetes.api.model.ContainerPortBuilder;
import io.fabric8.kubernetes.api.model.LabelSelector;
import io.fabric8.kubernetes.api.model.LabelSelectorBuilder;
import io.fabric8.kubernetes.api.model.LocalObjectReference;
import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.fabric8.kubernetes.api.model.PersistentVolumeClaim;
import io.fabric8.kubernetes.api.model.PersistentVolumeClaimBuilder;
import io.fabric8.kubernetes.api.model.PodSpec;
import io.fabric8.kubernetes.api.model.PodSpecBuilder;
import io.fabric8.kubernetes.api.model.Quantity;
import io.fabric8.kubernetes.api.model.Volume;
import io.fabric8.kubernetes.api.model.VolumeBuilder;
import io.fabric8.kubernetes.api.model.VolumeMountBuilder;
import io.fabric8.kubernetes.api.model.apps.StatefulSet;
import io.fabric8.kubernetes.api.model.apps.StatefulSetBuilder;
import io.kerncast.crds.Edge;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.Resources;
import io.kerncast.operator.agents.AgentDaemonSet;
import io.kerncast.operator.agents.AgentSettings;
import io.kerncast.operator.agents.Containers;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Stream;

/** Builds the StatefulSet for spec.edge. */
public final class EdgeStatefulSet {
  // The API server adds defaults to a claim template, so this annotation records what was
  // requested.
  private static final String STORAGE = Kerncast.GROUP + "/storage";

  private static final String HOSTNAME = "kubernetes.io/hostname";
  private static final String MOUNTS = "/var/lib/kerncast/";
  private static final String STATE = "state";
  private static final String TLS = "tls";
  private static final String PASSWORDS = "passwords";
  private static final String ACL = "acl";
  private static final int HTTP_PORT = 8080;
  private static final long USER = 65532;
  private static final Resources DEFAULT_RESOURCES =
      new Resources(
          Map.of("cpu", new Quantity("50m"), "memory", new Quantity("128Mi")),
          Map.of("memory", new Quantity("512Mi")));

  private EdgeStatefulSet() {}

  public static StatefulSet of(PubSubBroker broker, Edge edge, AgentSettings settings) {
    EdgeNames names = EdgeNames.of(broker);
    Edge.Storage storage = edge.storage();
    return new StatefulSetBuilder()
        .withMetadata(
            EdgeNames.metadata(broker, settings.namespace(), names.main())
                .addToAnnotations(
                    STORAGE,
                    storage == null
                        ? "none"
                        : storage.size()
                            + " "
                            + requireNonNullElse(storage.storageClassName(), "(default class)"))
                .build())
        .withNewSpec()
        .withReplicas(edge.replicas())
        .withServiceName(names.headless())
        .withSelector(selector(names.labels()))
        // With OrderedReady, a pod that cannot start would block the edit that fixes it.
        .withPodManagementPolicy("Parallel")
        .withVolumeClaimTemplates(Stream.ofNullable(storage).map(EdgeStatefulSet::claim).toList())
        .withNewPersistentVolumeClaimRetentionPolicy("Retain", "Retain")
        .withNewTemplate()
        .withMetadata(new ObjectMetaBuilder().withLabels(names.labels()).build())
        .withSpec(pod(broker, edge, settings))
        .endTemplate()
        .endSpec()
        .build();
  }

  /** Claim templates are immutable, so a change of storage needs a new StatefulSet. */
  public static boolean haveSameStorage(StatefulSet one, StatefulSet other) {
    return Objects.equals(
        one.getMetadata().getAnnotations().get(STORAGE),
        other.getMetadata().getAnnotations().get(STORAGE));
  }

  private static PersistentVolumeClaim claim(Edge.Storage storage) {
    return new PersistentVolumeClaimBuilder()
        .withNewMetadata()
        .withName(STATE)
        .endMetadata()
        .withNewSpec()
        .withAccessModes("ReadWriteOnce")
        .withStorageClassName(storage.storageClassName())
        .withNewResources()
        .addToRequests("storage", storage.size())
        .endResources()
        .endSpec()
        .build();
  }

  private static PodSpec pod(PubSubBroker broker, Edge edge, AgentSettings settings) {
    PubSubBrokerSpec spec = broker.getSpec();
    EdgeNames names = EdgeNames.of(broker);
    List<Volume> secrets = secrets(edge);
    var pod =
        new PodSpecBuilder()
            .withNodeSelector(AgentDaemonSet.nodeSelector(spec))
            .withTolerations(spec.tolerations())
            .withPriorityClassName(spec.priorityClassName())
            // An edge talks to its own node, and a selected node may still have no capacity for an
            // agent.
            .withNewAffinity()
            .withNewPodAffinity()
            .addNewRequiredDuringSchedulingIgnoredDuringExecution()
            .withTopologyKey(HOSTNAME)
            .withLabelSelector(selector(AgentDaemonSet.selectorLabels(names.broker())))
            .endRequiredDuringSchedulingIgnoredDuringExecution()
            .endPodAffinity()
            .endAffinity()
            .addNewTopologySpreadConstraint()
            .withTopologyKey(HOSTNAME)
            .withMaxSkew(1)
            .withWhenUnsatisfiable("DoNotSchedule")
            .withNodeTaintsPolicy("Honor")
            .withLabelSelector(selector(names.labels()))
            .endTopologySpreadConstraint()
            .withAutomountServiceAccountToken(false)
            .withEnableServiceLinks(false)
            .withImagePullSecrets(
                settings.pullSecrets().stream().map(LocalObjectReference::new).toList())
            .withNewSecurityContext()
            .withRunAsNonRoot(true)
            .withRunAsUser(USER)
            .withRunAsGroup(USER)
            .withFsGroup(USER)
            .withNewSeccompProfile()
            .withType("RuntimeDefault")
            .endSeccompProfile()
            .endSecurityContext()
            .withVolumes(secrets)
            .withContainers(container(spec, edge, secrets, settings));
    if (edge.storage() == null) {
      pod.addNewVolume().withName(STATE).withNewEmptyDir().endEmptyDir().endVolume();
    }
    return pod.build();
  }

  private static List<Volume> secrets(Edge edge) {
    List<Volume> volumes = new ArrayList<>();
    if (edge.passwordsSecret() != null) {
      volumes.add(secret(PASSWORDS, edge.passwordsSecret()));
    }
    if (edge.tlsSecret() != null) {
      volumes.add(secret(TLS, edge.tlsSecret()));
    }
    if (edge.aclSecret() != null) {
      volumes.add(secret(ACL, edge.aclSecret()));
    }
    return volumes;
  }

  private static Volume secret(String volume, String name) {
    return new VolumeBuilder()
        .withName(volume)
        .withNewSecret()
        .withSecretName(name)
        .endSecret()
        .build();
  }

  private static Container container(
      PubSubBrokerSpec spec, Edge edge, List<Volume> secrets, AgentSettings settings) {
    return Containers.withProbes(new ContainerBuilder())
        .withName("edge")
        .withImage(requireNonNullElse(spec.image(), settings.image()))
        .withImagePullPolicy(settings.pullPolicy())
        .withArgs(arguments(spec, edge))
        .withEnv(Containers.fieldRef("NODE_IP", "status.hostIP"))
        .withPorts(
            EdgeListener.of(edge).stream().map(each -> port(each.name(), each.port())).toList())
        .addToPorts(port(Containers.HTTP, HTTP_PORT))
        .withResources(
            Containers.requirements(requireNonNullElse(edge.resources(), DEFAULT_RESOURCES)))
        .withVolumeMounts(
            Stream.concat(Stream.of(STATE), secrets.stream().map(Volume::getName))
                .map(
                    name ->
                        new VolumeMountBuilder()
                            .withName(name)
                            .withMountPath(MOUNTS + name)
                            .build())
                .toList())
        .withNewSecurityContext()
        .withReadOnlyRootFilesystem(true)
        .withAllowPrivilegeEscalation(false)
        .withNewCapabilities()
        .withDrop("ALL")
        .endCapabilities()
        .endSecurityContext()
        .withTerminationMessagePolicy("FallbackToLogsOnError")
        .build();
  }

  private static List<String> arguments(PubSubBrokerSpec spec, Edge edge) {
    // A pod template cannot know the node's IP family, and the edge accepts brackets for both.
    List<String> words =
        new ArrayList<>(
            List.of(
                "edge",
                "--broker=[$(NODE_IP)]:" + spec.port(),
                "--state-dir=" + MOUNTS + STATE,
                "--http=0.0.0.0:" + HTTP_PORT));
    EdgeListener.of(edge).forEach(each -> words.add(each.flag() + "=:" + each.port()));
    if (edge.tlsSecret() != null) {
      words.add("--tls-cert=" + MOUNTS + TLS + "/tls.crt");
      words.add("--tls-key=" + MOUNTS + TLS + "/tls.key");
    }
    if (edge.passwordsSecret() != null) {
      words.add("--passwords=" + MOUNTS + PASSWORDS + "/passwords");
    }
    if (edge.aclSecret() != null) {
      words.add("--acl=" + MOUNTS + ACL + "/acl");
    }
    return words;
  }

  private static ContainerPort port(String name, int number) {
    return new ContainerPortBuilder()
        .withName(name)
        .withProtocol("TCP")
        .withContainerPort(number)
        .build();
  }

  private static LabelSelector selector(Map<String, String> labels) {
    return new LabelSelectorBuilder().withMatchLabels(labels).build();
  }
}
