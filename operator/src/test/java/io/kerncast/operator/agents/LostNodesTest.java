package io.kerncast.operator.agents;

import static org.assertj.core.api.Assertions.assertThat;

import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.Samples;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class LostNodesTest {
  private static final String NOT_READY = "{conditions: [{type: Ready, status: 'False'}]}";

  private final Map<String, ClusterNode> nodes = new TreeMap<>();
  private final Map<String, Pod> pods = new TreeMap<>();
  private PubSubBroker broker = Samples.broker("{}");

  /** Nodes are letters, and {@code a>b} means that a does not hear b. */
  @ParameterizedTest
  @CsvSource({
    "ab,     a>b,                         b,  NodeLost",
    "ab,     a>b b>a,                     '', PeersUnreachable",
    "abc,    a>c,                         '', NoFallback",
    "abc,    a>c b>c,                     c,  NodeLost",
    "abc,    a>c b>c c>a c>b,             '', PeersUnreachable",
    "abcdefgh, h>a,                       '', NoFallback",
    "abcdefgh, h>a f>a,                   a,  NodeLost",
    "abcdefgh, b>a c>a,                   '', NoFallback",
    "abcdefgh, f>a g>a h>a g>b h>b a>b,   ab, NodeLost",
    "abcdefgh, f>a g>a h>a g>b h>b h>c,   abc, NodeLost",
    "abcdefgh, f>a g>a h>a a>b a>c a>d,   '', PeersUnreachable"
  })
  void mostOfANodesPredecessorsDecideUnlessItAccusesToo(
      String ring, String silent, String lost, String reason) {
    join(ring);
    AgentsStatus status = status(Samples.daemonSet(broker, ring.length(), ring.length()), silent);
    assertThat(String.join("", status.lostNodes())).isEqualTo(lost);
    assertThat(status.degraded().reason()).isEqualTo(reason);
    assertThat(status.ready().isTrue()).isTrue();
    assertThat(status.nodes()).isEqualTo(ring.length());
    assertThat(status.serving()).hasSize(ring.length() - lost.length());
  }

  @Test
  void anAgentThatRestartsIsWaitedFor() {
    join("ab");
    pods.put("b", Samples.pod("b", NOT_READY));
    AgentsStatus status = status(Samples.daemonSet(broker, 2, 1), "a>b");
    assertThat(status.lostNodes()).isEmpty();
    assertThat(status.ready().reason()).isEqualTo("RollingOut");
  }

  @ParameterizedTest
  @CsvSource({"{}, 2", "{}, 3", "{tolerations: [{operator: Exists}]}, 3"})
  void aTaintedNodeIsLostWhetherOrNotTheDaemonSetCountsItAndHidesNoOther(String spec, int desired) {
    broker = Samples.broker(spec);
    join("abc");
    nodes.put("c", ClusterNode.of(Samples.node("c", Samples.unreachable("NoSchedule"))));
    pods.put("c", Samples.pod("c", NOT_READY));
    DaemonSet daemonSet = Samples.daemonSet(broker, desired, 2);
    AgentsStatus status = status(daemonSet, "");
    assertThat(status.lostNodes()).containsExactly("c");
    assertThat(status.ready().isTrue()).isTrue();
    assertThat(status.nodes()).isEqualTo(3);

    daemonSet.getStatus().setUpdatedNumberScheduled(desired - 1);
    assertThat(status(daemonSet, "").ready().isTrue())
        .as("with a live node's pod out of date")
        .isFalse();
    pods.put("b", Samples.pod("b", NOT_READY));
    assertThat(status(Samples.daemonSet(broker, desired, 1), "").ready().isTrue()).isFalse();
  }

  @Test
  void aBrokerWhoseNodesAreAllLostIsNotReady() {
    join("a");
    nodes.put("a", ClusterNode.of(Samples.node("a", Samples.unreachable("NoExecute"))));
    assertThat(status(Samples.daemonSet(broker, 1, 1), "").ready().reason())
        .isEqualTo("AllNodesLost");
  }

  private void join(String ring) {
    ring.chars()
        .mapToObj(Character::toString)
        .forEach(
            node -> {
              nodes.put(node, ClusterNode.of(Samples.node(node)));
              pods.put(node, Samples.readyPod(node));
            });
  }

  private AgentsStatus status(DaemonSet daemonSet, String silent) {
    List<Peer> peers = nodes.keySet().stream().map(Samples::peer).toList();
    List<IndexedReport> reports = new ArrayList<>();
    for (Peer peer : peers) {
      NodeReport report =
          Samples.reportOf(broker, peer.node(), List.of())
              .peers(Peer.digest(peers))
              .silentPeers(
                  nodes.keySet().stream()
                      .filter(other -> silent.contains(peer.node() + ">" + other))
                      .toList())
              .build();
      reports.add(IndexedReport.of(BrokerNode.of(broker, peer, report)));
    }
    return AgentsStatus.of(broker, daemonSet, nodes, pods.values(), reports, peers);
  }
}
