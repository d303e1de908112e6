package io.kerncast.operator.agents;

import io.fabric8.kubernetes.api.model.Pod;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Which nodes belong to a broker. The health of an agent's pod does not matter, because the node's
 * kernel forwards without the agent.
 *
 * @param peers the nodes whose agent has been ready, sorted by name. A node stays until it is
 *     deselected or deleted
 * @param cleanups the cleanup that each removed node needs, by the name of its BrokerNode
 * @param coversCluster whether every node is selected
 */
public record Membership(
    List<Peer> peers, Map<String, NodeCleanup> cleanups, boolean coversCluster) {
  public static Membership of(
      @Nullable PubSubBroker broker,
      Map<String, ClusterNode> nodes,
      Collection<Pod> agents,
      Collection<BrokerNode> reports) {
    Set<String> selected =
        nodes.values().stream()
            .filter(node -> broker != null && node.isSelectedBy(broker))
            .map(ClusterNode::name)
            .collect(Collectors.toSet());
    Set<String> withPod = new HashSet<>();
    // A NoSchedule taint deselects a node, but leaves its pod running.
    Set<String> staying = new HashSet<>(selected);
    for (Pod agent : agents) {
      withPod.add(agent.getSpec().getNodeName());
      if (!agent.isMarkedForDeletion() && agent.getSpec().getNodeName() != null) {
        staying.add(agent.getSpec().getNodeName());
      }
    }
    staying.retainAll(nodes.keySet());

    Map<String, NodeCleanup> cleanups = new HashMap<>();
    for (BrokerNode report : reports) {
      String node = report.getSpec().node();
      if (!selected.contains(node) && !withPod.contains(node)) {
        cleanups.put(
            report.getMetadata().getName(),
            nodes.containsKey(node) ? NodeCleanup.RUN_CLEANUP_POD : NodeCleanup.DELETE_REPORT);
      }
    }
    return new Membership(
        broker == null ? List.of() : peers(broker, reports, staying),
        cleanups,
        staying.size() == nodes.size());
  }

  private static List<Peer> peers(
      PubSubBroker broker, Collection<BrokerNode> reports, Set<String> staying) {
    Map<String, Peer> byNode = new TreeMap<>();
    if (broker.getStatus() != null) {
      broker.getStatus().peers().forEach(peer -> byNode.put(peer.node(), peer));
    }
    byNode.keySet().retainAll(staying);
    for (BrokerNode report : reports) {
      String node = report.getSpec().node();
      if (staying.contains(node)
          && report.getStatus().ready()
          && report.getStatus().brokerUid().equals(broker.getMetadata().getUid())
          && (byNode.size() < Peer.MAX || byNode.containsKey(node))) {
        byNode.put(node, new Peer(node, report.getSpec().address()));
      }
    }
    return List.copyOf(byNode.values());
  }
}
