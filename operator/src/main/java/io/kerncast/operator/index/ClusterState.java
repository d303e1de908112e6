package io.kerncast.operator.index;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.Node;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Selector;
import io.kerncast.crds.UdpTopic;
import io.kerncast.operator.agents.AgentService;
import io.kerncast.operator.agents.ClusterNode;
import io.kerncast.operator.agents.PortConflict;
import io.kerncast.operator.edge.EdgeNames;
import io.kerncast.operator.status.ConditionValue;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The part of the index that all brokers share: the nodes, the namespaces and the brokers
 * themselves.
 */
final class ClusterState {
  private final String operatorNamespace;
  // Sorted, so that a message which names one node of several always names the same one.
  private final Map<String, ClusterNode> nodes = new TreeMap<>();
  private final Map<String, Map<String, String>> namespaceLabels = new HashMap<>();
  private final Map<String, PubSubBroker> brokers = new HashMap<>();

  ClusterState(String operatorNamespace) {
    this.operatorNamespace = operatorNamespace;
  }

  /** Like its overloads, returns whether the change may affect other brokers. */
  boolean record(PubSubBroker broker, boolean present) {
    PubSubBroker before =
        present
            ? brokers.put(broker.getMetadata().getName(), broker)
            : brokers.remove(broker.getMetadata().getName());
    return !present
        || before == null
        || !before.getMetadata().getGeneration().equals(broker.getMetadata().getGeneration());
  }

  boolean record(Node node, boolean present) {
    return set(nodes, node, present ? ClusterNode.of(node) : null);
  }

  boolean record(Namespace namespace, boolean present) {
    return set(
        namespaceLabels,
        namespace,
        present ? Map.copyOf(namespace.getMetadata().getLabels()) : null);
  }

  private static <V> boolean set(Map<String, V> map, HasMetadata object, @Nullable V value) {
    String name = object.getMetadata().getName();
    return !Objects.equals(value, value == null ? map.remove(name) : map.put(name, value));
  }

  Map<String, ClusterNode> nodes() {
    return nodes;
  }

  IndexEntry entryOf(Declaration object) {
    return IndexEntry.of(object, UdpTopic.isOne(object, operatorNamespace));
  }

  boolean admits(Selector namespaces, IndexEntry entry) {
    Map<String, String> labels = namespaceLabels.get(entry.key().namespace());
    return entry.autoCreated()
        || namespaces.equals(Selector.ALL)
        || (labels != null && namespaces.matches(labels));
  }

  String serviceNameOf(PubSubBroker broker) {
    return AgentService.name(
        broker.getMetadata().getName(),
        brokers.values().stream()
            .filter(other -> other.getSpec().edge() != null)
            .map(EdgeNames::of)
            .flatMap(names -> Stream.of(names.main(), names.headless()))
            .collect(Collectors.toSet()));
  }

  Optional<ConditionValue> portConflictOf(PubSubBroker broker) {
    return PortConflict.of(broker, brokers.values(), nodes.values());
  }
}
