package io.kerncast.operator.agents;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Container;
import io.fabric8.kubernetes.api.model.ContainerPort;
import io.fabric8.kubernetes.api.model.EnvVar;
import io.fabric8.kubernetes.api.model.LocalObjectReference;
import io.fabric8.kubernetes.api.model.PodSpec;
import io.fabric8.kubernetes.api.model.Toleration;
import io.kerncast.operator.Samples;
import java.util.Map;
import org.junit.jupiter.api.Test;

class AgentDaemonSetTest {
  @Test
  void theAgentIsPrivilegedOnTheHostsNetworkAtTheBrokersPorts() {
    PodSpec pod = podOf("{port: 5000, portCount: 2}");
    Container agent = pod.getContainers().getFirst();
    assertThat(pod.getHostNetwork()).isTrue();
    assertThat(pod.getImagePullSecrets()).containsExactly(new LocalObjectReference("pull"));
    assertThat(agent.getSecurityContext().getPrivileged()).isTrue();
    assertThat(agent.getImage()).isEqualTo("kerncast:1");
    assertThat(agent.getArgs())
        .containsExactly(
            "agent",
            "--broker",
            "default",
            "--pin-dir",
            "/host/sys/fs/bpf/kerncast",
            "--http",
            "0.0.0.0:5000");
    assertThat(agent.getEnv())
        .extracting(EnvVar::getName)
        .containsExactly("NODE_NAME", "NODE_IP", "POD_UID");
    assertThat(agent.getPorts())
        .extracting(ContainerPort::getHostPort)
        .containsExactly(5000, 5000, 5001);
  }

  @Test
  void onlyAPrivilegedAgentMountsABpffsAndItNeedsNoOtherImage() {
    assertThat(podOf("{image: mine}").getInitContainers())
        .extracting(Container::getImage)
        .containsExactly("mine");
    PodSpec unprivileged = podOf("{privileged: false}");
    assertThat(unprivileged.getInitContainers()).isEmpty();
    assertThat(unprivileged.getVolumes()).noneMatch(volume -> volume.getName().equals("node-proc"));
  }

  @Test
  void podSettingsArePassedOn() {
    PodSpec pod =
        podOf(
            "{image: mine, nodeSelector: {a: b}, tolerations: [{operator: Exists}], priorityClassName: high, resources: {limits: {memory: 1Gi}}}");
    Container agent = pod.getContainers().getFirst();
    assertThat(pod.getNodeSelector()).isEqualTo(Map.of("a", "b", "kubernetes.io/os", "linux"));
    assertThat(pod.getTolerations()).extracting(Toleration::getOperator).containsExactly("Exists");
    assertThat(pod.getPriorityClassName()).isEqualTo("high");
    assertThat(agent.getImage()).isEqualTo("mine");
    assertThat(agent.getResources().getLimits()).containsOnlyKeys("memory");
    assertThat(agent.getResources().getRequests()).isEmpty();
  }

  @Test
  void settingsThatAgentsWatchDoNotChangeThePod() {
    assertThat(
            podOf(
                "{dataPath: TC, interfaces: [eth0], limits: {topics: 1}, access: {sources: [10.0.0.0/8]}}"))
        .isEqualTo(podOf("{}"));
  }

  private static PodSpec podOf(String spec) {
    return AgentDaemonSet.of(Samples.broker(spec), Samples.SETTINGS)
        .getSpec()
        .getTemplate()
        .getSpec();
  }
}
