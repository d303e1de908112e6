package io.kerncast.operator.fleet;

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
 * Which nodes belong to a broker. The state of an agent's pod has no say in that, because the
 * node's kernel forwards without it.
 *
 * @param peers by name: the nodes whose agent has served, until they are deselected or deleted
 * @param departures by BrokerNode
 * @param coversCluster whether every node is selected
 */
public record Membership(
    List<Peer> peers, Map<String, Departure> departures, boolean coversCluster) {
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

    Map<String, Departure> departures = new HashMap<>();
    for (BrokerNode report : reports) {
      String node = report.getSpec().node();
      if (!selected.contains(node) && !withPod.contains(node)) {
        departures.put(
            report.getMetadata().getName(),
            nodes.containsKey(node) ? Departure.CLEAN_UP : Departure.FORGET);
      }
    }
    return new Membership(
        broker == null ? List.of() : peers(broker, reports, staying),
        departures,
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
