package io.kerncast.operator.agents;

import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.ContainerBuilder;
import io.fabric8.kubernetes.api.model.PodSpecBuilder;
import io.fabric8.kubernetes.api.model.VolumeBuilder;
import io.fabric8.kubernetes.api.model.VolumeMount;
import io.fabric8.kubernetes.api.model.VolumeMountBuilder;

/** The init container that mounts a bpffs on a node that has none, such as a node of kind. */
final class BpffsMount {
  private static final String VOLUME = "node-proc";

  // A second bpffs would hide the pins in the first. So the script mounts only if it could read
  // the node's file system type, and the lock keeps two brokers' pods from both mounting.
  private static final String SCRIPT =
      """
      (
        flock --wait 10 9 || exit
        found=$(stat --file-system --format=%t /host/proc/1/root/sys/fs/bpf) || exit
        if [ "$found" = cafe4a11 ]; then
          echo "The node has a bpffs at /sys/fs/bpf."
        else
          nsenter --mount=/host/proc/1/ns/mnt mount -t bpf -o nosuid,nodev,noexec,mode=700 bpf /sys/fs/bpf &&
            echo "Mounted a bpffs at the node's /sys/fs/bpf."
        fi
      ) 9</host/proc || echo "Mounted no bpffs. If the node has none, forwarding stops with the agent."
      """;

  private BpffsMount() {}

  /**
   * Mounts in the node's own mount namespace, because mountPropagation would fail the pod on a node
   * without shared mounts. The agent's container is created afterwards, and so sees the mount.
   */
  static void addTo(PodSpecBuilder pod, Container agent) {
    pod.addToVolumes(
            new VolumeBuilder().withName(VOLUME).withNewHostPath("/proc", "Directory").build())
        .addToInitContainers(
            new ContainerBuilder()
                .withName("mount-bpffs")
                .withImage(agent.getImage())
                .withImagePullPolicy(agent.getImagePullPolicy())
                .withCommand("sh", "-c", SCRIPT)
                .withSecurityContext(agent.getSecurityContext())
                // A quota may demand them, and they add nothing to the pod's total.
                .withResources(agent.getResources())
                .withVolumeMounts(nodeProc())
                .build());
  }

  /** Mounts the node's {@code /proc}, whose volume {@link #addTo} adds. */
  static VolumeMount nodeProc() {
    return new VolumeMountBuilder().withName(VOLUME).withMountPath("/host/proc").build();
  }
}
