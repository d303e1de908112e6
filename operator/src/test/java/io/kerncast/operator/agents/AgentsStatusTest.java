package io.kerncast.operator.agents;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Hook;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.Samples;
import io.kerncast.operator.status.ConditionReason;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class AgentsStatusTest {
  private static final Map<String, ClusterNode> NODES =
      Map.of("a", ClusterNode.of(Samples.node("a")), "b", ClusterNode.of(Samples.node("b")));

  private final PubSubBroker broker = Samples.broker("{dataPath: XDP}");
  private final List<Pod> pods = List.of(Samples.readyPod("a"), Samples.readyPod("b"));
  private final List<IndexedReport> reports =
      List.of(node(broker, "a", Hook.XDP), node(broker, "b", Hook.XDP));
  private final DaemonSet complete = Samples.daemonSet(broker, 2, 2);

  @Test
  void readyNeedsAReportFromEverySelectedNode() {
    assertThat(status(broker, complete, pods, reports).ready().isTrue()).isTrue();
    assertThat(status(broker, complete, pods, reports.subList(0, 1)).ready())
        .isEqualTo(
            ConditionReason.ROLLING_OUT.withMessage("1 of 2 nodes are ready and up to date."));
    assertThat(
            status(broker, Samples.daemonSet(broker, 0, 0), List.of(), List.of()).ready().reason())
        .isEqualTo("NoNodes");
  }

  @Test
  void aNewGenerationNeedsBothTheAgentsAndTheRollout() {
    PubSubBroker next = Samples.nextGeneration(broker);
    List<IndexedReport> updated = List.of(node(next, "a", Hook.XDP), node(next, "b", Hook.XDP));
    DaemonSet rolled = Samples.daemonSet(next, 2, 2);
    assertThat(status(next, rolled, pods, reports).ready().isTrue()).isFalse();
    assertThat(status(next, complete, pods, updated).ready().isTrue()).isFalse();
    assertThat(status(next, rolled, pods, updated).ready().isTrue()).isTrue();
    rolled.getStatus().setUpdatedNumberScheduled(1);
    assertThat(status(next, rolled, pods, updated).ready().isTrue()).isFalse();
  }

  @Test
  void aVanishedNodeBlocksNothing() {
    DaemonSet one = Samples.daemonSet(broker, 1, 1);
    for (List<Pod> left :
        List.of(pods.subList(0, 1), List.of(pods.getFirst(), Samples.pod("b", "{}")))) {
      AgentsStatus status = status(broker, one, left, reports);
      assertThat(status.ready().isTrue()).isTrue();
      assertThat(status.serving()).extracting(IndexedReport::nodeName).containsExactly("a");
    }
  }

  @Test
  void reportsOnAnEarlierBrokerOfTheSameNameDoNotCount() {
    broker.getMetadata().setUid("another");
    assertThat(status(broker, complete, pods, reports).serving()).isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      {containerStatuses: [{state: {waiting: {reason: CrashLoopBackOff}}, lastState: {terminated: {exitCode: 1, message: "port\\ntaken\\n"}}}]} | CrashLoopBackOff, exit code 1: port taken
      {containerStatuses: [{state: {waiting: {reason: ErrImagePull, message: no such image}}}]} | ErrImagePull: no such image
      {initContainerStatuses: [{state: {waiting: {reason: ErrImagePull, message: no such image}}}], containerStatuses: [{state: {waiting: {reason: PodInitializing}}}]} | ErrImagePull: no such image
      {initContainerStatuses: [{state: {terminated: {exitCode: 0}}}], containerStatuses: [{state: {terminated: {reason: Error, exitCode: 1}}}]} | Error, exit code 1
      {conditions: [{type: PodScheduled, status: "False", reason: Unschedulable, message: no free ports}]} | Unschedulable: no free ports
      {reason: Evicted, message: low on memory} | Evicted: low on memory
      """)
  void aFailingPodsCauseIsCopiedUp(String status, String cause) {
    assertThat(status(broker, complete, List.of(Samples.pod("a", status)), List.of()).ready())
        .isEqualTo(ConditionReason.AGENT_FAILING.withMessage("Pod on-a on node a: " + cause));
  }

  @Test
  void anAgentsOwnErrorIsShownThoughItsPodIsNotReady() {
    NodeReport report = NodeReport.notReady(broker, "uid-on-a", "no eth9");
    assertThat(
            status(
                    broker,
                    complete,
                    List.of(Samples.pod("a", "{}")),
                    List.of(IndexedReport.of(BrokerNode.of(broker, Samples.peer("a"), report))))
                .ready())
        .isEqualTo(ConditionReason.AGENT_NOT_READY.withMessage("Node a: no eth9"));
  }

  @Test
  void aFallbackDegradesTheBrokerButLeavesItReady() {
    List<IndexedReport> mixed = List.of(reports.getFirst(), node(broker, "b", Hook.TC));
    AgentsStatus status = status(broker, complete, pods, mixed);
    assertThat(status.ready().isTrue()).isTrue();
    assertThat(status.path()).contains(Hook.TC);
    assertThat(status.degraded())
        .isEqualTo(
            ConditionReason.DATA_PATH_UNAVAILABLE.withMessage(
                "Node b uses TC, not XDP. eth0: the driver said so"));
    assertThat(status(Samples.broker("{}"), complete, pods, mixed).degraded().isTrue()).isFalse();
  }

  @Test
  void readyNeedsEveryAgentToHaveMetEveryPeer() {
    List<Peer> more = List.of(Samples.peer("a"), Samples.peer("b"), Samples.peer("c"));
    assertThat(AgentsStatus.of(broker, complete, NODES, pods, reports, more).ready().reason())
        .isEqualTo("RollingOut");
  }

  private static AgentsStatus status(
      PubSubBroker broker, DaemonSet daemonSet, List<Pod> pods, List<IndexedReport> reports) {
    return AgentsStatus.of(broker, daemonSet, NODES, pods, reports, Samples.PEERS);
  }

  private static IndexedReport node(PubSubBroker broker, String name, Hook path) {
    return IndexedReport.of(Samples.report(broker, name, path, List.of(), List.of(), List.of()));
  }
}
