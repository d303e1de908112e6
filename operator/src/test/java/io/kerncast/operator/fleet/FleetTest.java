package io.kerncast.operator.fleet;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.Samples;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FleetTest {
  private final PubSubBroker broker = Samples.broker("{dataPath: XDP}");
  private final List<Pod> pods = List.of(Samples.readyPod("a"), Samples.readyPod("b"));
  private final List<ServingNode> reports =
      List.of(node(broker, "a", Hook.XDP), node(broker, "b", Hook.XDP));
  private final DaemonSet complete = Samples.daemonSet(broker, 2, 2);

  @Test
  void readyNeedsAReportFromEverySelectedNode() {
    assertThat(fleet(broker, complete, pods, reports).ready().isTrue()).isTrue();
    assertThat(fleet(broker, complete, pods, reports.subList(0, 1)).ready())
        .isEqualTo(Reason.ROLLING_OUT.because("1 of 2 nodes are ready and up to date."));
    assertThat(
            fleet(broker, Samples.daemonSet(broker, 0, 0), List.of(), List.of()).ready().reason())
        .isEqualTo("NoNodes");
  }

  @Test
  void aNewGenerationNeedsBothTheAgentsAndTheRollout() {
    PubSubBroker next = Samples.nextGeneration(broker);
    List<ServingNode> updated = List.of(node(next, "a", Hook.XDP), node(next, "b", Hook.XDP));
    DaemonSet rolled = Samples.daemonSet(next, 2, 2);
    assertThat(fleet(next, rolled, pods, reports).ready().isTrue()).isFalse();
    assertThat(fleet(next, complete, pods, updated).ready().isTrue()).isFalse();
    assertThat(fleet(next, rolled, pods, updated).ready().isTrue()).isTrue();
    rolled.getStatus().setUpdatedNumberScheduled(1);
    assertThat(fleet(next, rolled, pods, updated).ready().isTrue()).isFalse();
  }

  @Test
  void aVanishedNodeBlocksNothing() {
    DaemonSet one = Samples.daemonSet(broker, 1, 1);
    for (List<Pod> left :
        List.of(pods.subList(0, 1), List.of(pods.getFirst(), Samples.pod("b", "{}")))) {
      Fleet fleet = fleet(broker, one, left, reports);
      assertThat(fleet.ready().isTrue()).isTrue();
      assertThat(fleet.serving()).extracting(ServingNode::name).containsExactly("a");
    }
  }

  @Test
  void reportsOnAnEarlierBrokerOfTheSameNameDoNotCount() {
    broker.getMetadata().setUid("another");
    assertThat(fleet(broker, complete, pods, reports).serving()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      {containerStatuses: [{state: {waiting: {reason: CrashLoopBackOff}}, lastState: {terminated: {exitCode: 1, message: "port\\ntaken\\n"}}}]} | CrashLoopBackOff, exit code 1: port taken
      {containerStatuses: [{state: {waiting: {reason: ErrImagePull, message: no such image}}}]} | ErrImagePull: no such image
      {conditions: [{type: PodScheduled, status: "False", reason: Unschedulable, message: no free ports}]} | Unschedulable: no free ports
      {reason: Evicted, message: low on memory} | Evicted: low on memory
      """)
  void aFailingPodsCauseIsCopiedUp(String status, String cause) {
    assertThat(fleet(broker, complete, List.of(Samples.pod("a", status)), List.of()).ready())
        .isEqualTo(Reason.AGENT_FAILING.because("Pod on-a on node a: " + cause));
  }

  @Test
  void anAgentsOwnComplaintIsShownThoughItsPodIsNotReady() {
    NodeReport report = NodeReport.notReady(broker, "uid-on-a", "no eth9");
    assertThat(
            fleet(
                    broker,
                    complete,
                    List.of(Samples.pod("a", "{}")),
                    List.of(ServingNode.of(BrokerNode.of(broker, Samples.peer("a"), report))))
                .ready())
        .isEqualTo(Reason.AGENT_NOT_READY.because("Node a: no eth9"));
  }

  @Test
  void aFallbackDegradesTheBrokerButLeavesItReady() {
    List<ServingNode> mixed = List.of(reports.getFirst(), node(broker, "b", Hook.TC));
    Fleet fleet = fleet(broker, complete, pods, mixed);
    assertThat(fleet.ready().isTrue()).isTrue();
    assertThat(fleet.path()).contains(Hook.TC);
    assertThat(fleet.degraded())
        .isEqualTo(
            Reason.DATA_PATH_UNAVAILABLE.because(
                "Node b uses TC, not XDP. eth0: the driver said so"));
    assertThat(fleet(Samples.broker("{}"), complete, pods, mixed).degraded().isTrue()).isFalse();
  }

  @Test
  void aLongLogKeepsItsStartAndItsEnd() {
    assertThat(Reason.AGENT_FAILING.because("where " + "x".repeat(5000) + " why").message())
        .startsWith("where")
        .endsWith("why")
        .hasSizeLessThanOrEqualTo(Verdict.MAX_MESSAGE_LENGTH);
  }

  @Test
  void readyNeedsEveryAgentToHaveMetEveryPeer() {
    List<Peer> more = List.of(Samples.peer("a"), Samples.peer("b"), Samples.peer("c"));
    assertThat(Fleet.of(broker, complete, pods, reports, more).ready().reason())
        .isEqualTo("RollingOut");
  }

  private static Fleet fleet(
      PubSubBroker broker, DaemonSet daemonSet, List<Pod> pods, List<ServingNode> reports) {
    return Fleet.of(broker, daemonSet, pods, reports, Samples.PEERS);
  }

  private static ServingNode node(PubSubBroker broker, String name, Hook path) {
    return ServingNode.of(Samples.report(broker, name, path, List.of(), List.of(), List.of()));
  }
}
