package io.kerncast.operator.agents;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Node;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.Taint;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerStatus;
import io.kerncast.operator.Samples;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MembershipTest {
  private final PubSubBroker broker = Samples.broker("{}");
  private final BrokerNode report =
      Samples.report(broker, "a", Hook.TC, List.of(), List.of(), List.of());

  @Test
  void aNodeJoinsOnceItsAgentHasServedAndStaysWithoutOne() {
    report.setStatus(NodeReport.notReady(broker, "pod", ""));
    assertThat(of(broker, List.of(), Samples.node("a")).peers()).isEmpty();

    broker.setStatus(
        new PubSubBrokerStatus(
            1, 1, 1, Hook.TC, List.of(Samples.peer("a")), null, List.of(), List.of(), List.of()));
    Node unreachable =
        Samples.node("a", new Taint("NoSchedule", "node.kubernetes.io/unreachable", null, null));
    assertThat(of(broker, List.of(), unreachable))
        .isEqualTo(new Membership(List.of(Samples.peer("a")), Map.of(), true));
  }

  @Test
  void aDeselectedNodeIsCleanedOnlyOnceItsPodHasGone() {
    PubSubBroker elsewhere = Samples.broker("{nodeSelector: {name: b}}");
    Pod stopping = Samples.readyPod("a");
    stopping.getMetadata().setDeletionTimestamp("2026-01-01T00:00:00Z");
    assertThat(of(elsewhere, List.of(stopping), Samples.node("a")))
        .isEqualTo(new Membership(List.of(), Map.of(), false));
    assertThat(of(elsewhere, List.of(), Samples.node("a")).cleanups())
        .containsEntry("default.a", NodeCleanup.RUN_CLEANUP_POD);
    assertThat(of(null, List.of(), Samples.node("a")).cleanups())
        .containsEntry("default.a", NodeCleanup.RUN_CLEANUP_POD);
  }

  @Test
  void aDeletedNodeLeavesAtOnceAndNeedsNoCleaning() {
    assertThat(of(broker, List.of(Samples.readyPod("a"))).peers()).isEmpty();
    assertThat(of(broker, List.of()).cleanups())
        .containsEntry("default.a", NodeCleanup.DELETE_REPORT);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      []                                                | false
      [{operator: Exists}]                              | true
      [{key: gpu, value: big}]                          | true
      [{key: gpu, value: small}]                        | false
      [{key: gpu, operator: Exists, effect: NoExecute}] | false
      """)
  void aTaintDeselectsUnlessItIsToleratedOrThePodRunsOn(String tolerations, boolean stays) {
    PubSubBroker tolerant = Samples.broker("{tolerations: " + tolerations + "}");
    Node tainted = Samples.node("a", new Taint("NoSchedule", "gpu", null, "big"));
    assertThat(of(tolerant, List.of(), tainted).cleanups().isEmpty()).isEqualTo(stays);
    assertThat(of(tolerant, List.of(Samples.readyPod("a")), tainted).peers()).hasSize(1);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      {port: 49150, portCount: 3}  | true
      {port: 49150, portCount: 2}  | false
      {nodeSelector: {name: b}}    | false
      """)
  void theYoungerOfTwoBrokersLosesAPortOnASharedNode(String spec, boolean conflicts) {
    PubSubBroker younger = Samples.broker(spec);
    younger.getMetadata().setName("a-younger");
    younger.getMetadata().setCreationTimestamp("2026-01-02T00:00:00Z");
    List<ClusterNode> nodes = List.of(ClusterNode.of(Samples.node("a")));
    assertThat(PortConflict.of(younger, List.of(broker, younger), nodes).isPresent())
        .isEqualTo(conflicts);
    assertThat(PortConflict.of(broker, List.of(broker, younger), nodes)).isEmpty();
  }

  private Membership of(PubSubBroker current, List<Pod> pods, Node... nodes) {
    return Membership.of(
        current,
        Stream.of(nodes)
            .map(ClusterNode::of)
            .collect(Collectors.toMap(ClusterNode::name, node -> node)),
        pods,
        List.of(report));
  }
}
