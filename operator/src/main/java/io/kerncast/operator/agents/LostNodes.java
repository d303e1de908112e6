package io.kerncast.operator.agents;

import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.SortedSet;
import java.util.TreeSet;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The nodes that a broker does not wait for, because Kubernetes or their peers cannot reach them.
 *
 * @param names the lost nodes, sorted
 * @param partitioned the nodes that are not heard, but are alive and say that they hear no others
 */
record LostNodes(SortedSet<String> names, SortedSet<String> partitioned) {

  /** {@code running} holds the reports of the agents that are ready and whose pod looks Ready. */
  static LostNodes of(
      PubSubBroker broker,
      Map<String, ClusterNode> nodes,
      List<Peer> peers,
      List<IndexedReport> running) {
    Set<String> peerNames = peers.stream().map(Peer::node).collect(Collectors.toSet());
    SortedSet<String> lost =
        nodes.values().stream()
            .filter(
                node ->
                    node.isUnreachable()
                        && (peerNames.contains(node.name()) || node.isSelectedBy(broker)))
            .map(ClusterNode::name)
            .collect(Collectors.toCollection(TreeSet::new));
    Map<String, List<String>> silentPeersByNode = new HashMap<>();
    running.forEach(node -> silentPeersByNode.put(node.nodeName(), node.report().silentPeers()));

    // A lost node accuses nobody, so its own successors are judged again without it.
    SortedSet<String> partitioned;
    int known;
    do {
      known = lost.size();
      silentPeersByNode.keySet().removeAll(lost);
      Map<String, List<String>> accusersByNode = accusersByNode(peers, lost, silentPeersByNode);
      partitioned = new TreeSet<>();
      for (String node : accusersByNode.keySet()) {
        (isMutual(node, accusersByNode, silentPeersByNode) ? partitioned : lost).add(node);
      }
    } while (lost.size() > known);
    return new LostNodes(lost, partitioned);
  }

  /**
   * The nodes that most of their monitors do not hear. An agent that restarts is silent too, but it
   * is not among the running ones, and its kernel still forwards.
   */
  private static Map<String, List<String>> accusersByNode(
      List<Peer> peers, Set<String> lost, Map<String, List<String>> silentPeersByNode) {
    Map<String, List<String>> accusersByNode = new HashMap<>();
    for (int i = 0; i < peers.size(); i++) {
      String node = peers.get(i).node();
      List<String> monitors = predecessors(peers, i).filter(peer -> !lost.contains(peer)).toList();
      List<String> accusers =
          monitors.stream()
              .filter(peer -> silentPeersByNode.getOrDefault(peer, List.of()).contains(node))
              .toList();
      if (silentPeersByNode.containsKey(node) && 2 * accusers.size() > monitors.size()) {
        accusersByNode.put(node, accusers);
      }
    }
    return accusersByNode;
  }

  /**
   * In a ring of more than four, a node does not monitor all of its own monitors. There, the
   * accusation is mutual if the node misses a peer that the others hear.
   */
  private static boolean isMutual(
      String node,
      Map<String, List<String>> accusersByNode,
      Map<String, List<String>> silentPeersByNode) {
    return silentPeersByNode.getOrDefault(node, List.of()).stream()
        .anyMatch(
            peer ->
                accusersByNode.getOrDefault(node, List.of()).contains(peer)
                    || (silentPeersByNode.containsKey(peer) && !accusersByNode.containsKey(peer)));
  }

  boolean contains(@Nullable String node) {
    return node != null && names.contains(node);
  }

  Optional<ConditionValue> degraded() {
    if (!names.isEmpty()) {
      return Optional.of(
          ConditionReason.NODE_LOST.withMessage(
              "Node "
                  + AgentsStatus.firstOf(List.copyOf(names))
                  + " is lost. Topics and Subscribers do not wait for it, and its subscribers are not counted."));
    }
    return partitioned.isEmpty()
        ? Optional.empty()
        : Optional.of(
            ConditionReason.PEERS_UNREACHABLE.withMessage(
                "Node "
                    + AgentsStatus.firstOf(List.copyOf(partitioned))
                    + " and its peers do not hear each other. Check that UDP on the broker's port passes between the nodes."));
  }

  private static Stream<String> predecessors(List<Peer> ring, int index) {
    return IntStream.rangeClosed(1, Math.min(NodeReport.MONITORED_PEERS, ring.size() - 1))
        .mapToObj(distance -> ring.get(Math.floorMod(index - distance, ring.size())).node());
  }
}
