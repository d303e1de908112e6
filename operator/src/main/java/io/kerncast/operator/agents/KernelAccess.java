package io.kerncast.operator.agents;

import io.fabric8.kubernetes.api.model.ContainerBuilder;
import io.fabric8.kubernetes.api.model.LocalObjectReference;
import io.fabric8.kubernetes.api.model.PodSpecBuilder;
import io.fabric8.kubernetes.api.model.SecurityContext;
import io.fabric8.kubernetes.api.model.SecurityContextBuilder;
import io.fabric8.kubernetes.api.model.VolumeBuilder;
import io.fabric8.kubernetes.api.model.VolumeMountBuilder;

/** The pod settings that agents and cleanup pods need to reach a node's kernel. */
final class KernelAccess {
  // The runtimes' default AppArmor profile forbids writing under /sys/fs/bpf, but not here.
  private static final String MOUNT = "/host/sys/fs/bpf";
  private static final String BPFFS = "bpffs";
  private static final String TMP = "tmp";

  private KernelAccess() {}

  static PodSpecBuilder pod(AgentSettings settings) {
    return new PodSpecBuilder()
        .withHostNetwork(true)
        // The agent reaches the API server by address, so it can start before cluster DNS does.
        .withDnsPolicy("Default")
        // A Service named kerncast-something would otherwise set KERNCAST_* variables.
        .withEnableServiceLinks(false)
        .withImagePullSecrets(
            settings.pullSecrets().stream().map(LocalObjectReference::new).toList())
        .withVolumes(
            new VolumeBuilder().withName(TMP).withNewEmptyDir().endEmptyDir().build(),
            new VolumeBuilder()
                .withName(BPFFS)
                .withNewHostPath("/sys/fs/bpf", "Directory")
                .build());
  }

  /** A container that runs {@code kerncast COMMAND} on one broker's pins. */
  static ContainerBuilder container(
      String command, String broker, boolean privileged, AgentSettings settings) {
    return new ContainerBuilder()
        .withName(command)
        .withImage(settings.image())
        .withImagePullPolicy(settings.pullPolicy())
        .withArgs(command, "--broker", broker, "--pin-dir", MOUNT + "/kerncast")
        .withSecurityContext(securityContext(privileged))
        .withTerminationMessagePolicy("FallbackToLogsOnError")
        .withVolumeMounts(
            new VolumeMountBuilder().withName(TMP).withMountPath("/tmp").build(),
            new VolumeMountBuilder().withName(BPFFS).withMountPath(MOUNT).build());
  }

  private static SecurityContext securityContext(boolean privileged) {
    // Kubernetes gives added capabilities to root only.
    var context =
        new SecurityContextBuilder()
            .withRunAsUser(0L)
            .withReadOnlyRootFilesystem(true)
            .withPrivileged(privileged);
    if (!privileged) {
      context
          .withAllowPrivilegeEscalation(false)
          .withNewCapabilities()
          .withDrop("ALL")
          .withAdd("BPF", "PERFMON", "NET_ADMIN", "NET_RAW")
          .endCapabilities();
    }
    return context.build();
  }
}
