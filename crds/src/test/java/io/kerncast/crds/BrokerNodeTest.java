package io.kerncast.crds;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.client.utils.KubernetesSerialization;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class BrokerNodeTest {
  @Test
  void longNodeNamesGiveLegalDistinctNames() {
    String stem = "n.".repeat(126);
    assertThat(
            List.of(
                BrokerNode.nameFor("ab", stem + "a"),
                BrokerNode.nameFor("ab", stem + "b"),
                BrokerNode.nameFor("abc", stem + "a")))
        .doesNotHaveDuplicates()
        .allSatisfy(name -> assertThat(name).hasSize(253).matches("[a-z0-9]+(\\.[a-z0-9]+)*"));
    assertThat(BrokerNode.nameFor("default", "node-1")).isEqualTo("default.node-1");
  }

  @Test
  void reportIsBoundedAndSurvivesTheWire() {
    PubSubBroker broker = PubSubBroker.named("default");
    broker.getMetadata().setUid("b");
    broker.getMetadata().setGeneration(3L);
    NodeReport report =
        NodeReport.builder(broker, "p")
            .interfaces(List.of(new InterfaceReport("eth0", Hook.SOCKET, "")))
            .refused(
                Map.of(
                    "flood",
                    IntStream.range(0, 299)
                        .mapToObj(i -> new Refusal("u" + i, 1, "Limit", "full"))
                        .toList(),
                    "quiet",
                    List.of(new Refusal("z", 1, "Limit", "full"))))
            .topics(
                IntStream.range(0, 4099)
                    .mapToObj(i -> TopicReport.of("t" + i, i, 0, true, Hook.TC))
                    .toList())
            .build();

    assertThat(report.refused()).hasSize(256).extracting(Refusal::uid).contains("z");
    assertThat(report.refusedOmittedIn()).containsExactly("flood");
    assertThat(report.refusedOmitted()).isEqualTo(44);
    assertThat(report.topics()).hasSize(4096);
    assertThat(report.topicsOmitted()).isEqualTo(3);
    assertThat(
            new KubernetesSerialization()
                .clone(BrokerNode.of(broker, new Peer("n", "10.0.0.1"), report))
                .getStatus())
        .isEqualTo(report);
  }
}
