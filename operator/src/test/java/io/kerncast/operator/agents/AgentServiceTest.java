package io.kerncast.operator.agents;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.ServiceSpec;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.Samples;
import java.util.Set;
import org.junit.jupiter.api.Test;

class AgentServiceTest {
  @Test
  void everyPortLeadsToTheAgentOfThePodsOwnNodeReadyOrNot() {
    PubSubBroker broker = Samples.broker("{port: 5000, portCount: 2}");
    ServiceSpec spec = AgentService.of(broker, "kerncast-default", "system").getSpec();
    assertThat(spec.getSelector())
        .isEqualTo(
            AgentDaemonSet.of(broker, Samples.SETTINGS)
                .getSpec()
                .getTemplate()
                .getMetadata()
                .getLabels());
    assertThat(spec.getPorts())
        .extracting(
            port ->
                port.getProtocol() + " " + port.getPort() + " " + port.getTargetPort().getIntVal())
        .containsExactly("UDP 5000 5000", "UDP 5001 5001");
    assertThat(spec.getInternalTrafficPolicy()).isEqualTo("Local");
    assertThat(spec.getPublishNotReadyAddresses()).isTrue();
    assertThat(spec.getIpFamilyPolicy()).isEqualTo("SingleStack");
  }

  @Test
  void aNameThatIsTooLongOrTakenEndsInAHash() {
    String longest = "x".repeat(54);
    assertThat(AgentService.name(longest, Set.of())).isEqualTo("kerncast-" + longest);
    assertThat(AgentService.name(longest + "a", Set.of()))
        .hasSize(63)
        .isNotEqualTo(AgentService.name(longest + "b", Set.of()));
    assertThat(AgentService.name("edge-a", Set.of("kerncast-edge-a")))
        .matches("kerncast-edge-a-[0-9a-f]{8}");
  }
}
