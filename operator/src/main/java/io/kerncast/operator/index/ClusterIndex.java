package io.kerncast.operator.index;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.Node;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.operator.agents.NodeCleanup;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * Joins all watched objects by broker. The watches write to it, and the reconcilers read from it.
 *
 * <p>A query returns empty if the index has not yet seen that generation of the object. The object
 * is enqueued again when the index does see it.
 */
public final class ClusterIndex {
  private final Map<String, BrokerIndex> brokers = new HashMap<>();
  private final ClusterState cluster;
  private final Consumer<ResourceKey> queue;

  /** {@code queue} takes the objects to reconcile. It is called under the index's lock. */
  public ClusterIndex(String operatorNamespace, Consumer<ResourceKey> queue) {
    this.cluster = new ClusterState(operatorNamespace);
    this.queue = queue;
  }

  public synchronized void add(HasMetadata object) {
    record(object, true);
  }

  public synchronized void update(HasMetadata before, HasMetadata after) {
    if (!brokerOf(before).equals(brokerOf(after))) {
      remove(before);
    }
    add(after);
  }

  public synchronized void remove(HasMetadata object) {
    record(object, false);
  }

  private void record(HasMetadata object, boolean present) {
    switch (object) {
      case Node node -> forAllIf(cluster.record(node, present), BrokerIndex::invalidate);
      case Namespace namespace ->
          forAllIf(cluster.record(namespace, present), BrokerIndex::onNamespaceChange);
      case PubSubBroker broker -> {
        recordUnderBroker(broker, present);
        forAllIf(cluster.record(broker, present), BrokerIndex::invalidate);
      }
      default -> recordUnderBroker(object, present);
    }
  }

  private void forAllIf(boolean changed, Consumer<BrokerIndex> action) {
    if (changed) {
      brokers.values().forEach(action);
    }
  }

  private void recordUnderBroker(HasMetadata object, boolean present) {
    String name = brokerOf(object);
    BrokerIndex index = brokers.computeIfAbsent(name, _ -> new BrokerIndex(name, cluster, queue));
    index.record(object, present);
    if (index.isEmpty()) {
      brokers.remove(name);
    }
  }

  /** Takes in the changes of pods, nodes and agents' health that no query has asked for yet. */
  public synchronized void refresh() {
    brokers.values().forEach(BrokerIndex::refresh);
  }

  public synchronized Optional<ObservedBroker> observe(PubSubBroker broker) {
    return indexOf(broker).map(index -> index.observe(broker));
  }

  public synchronized Optional<ObservedTopic> observe(Topic topic) {
    return indexOf(topic).flatMap(index -> index.observe(topic));
  }

  public synchronized Optional<ObservedSubscriber> observe(Subscriber subscriber) {
    return indexOf(subscriber).flatMap(index -> index.observe(subscriber));
  }

  /** Empty while the node still belongs to the broker. */
  public synchronized Optional<NodeCleanup> cleanupOf(BrokerNode report) {
    return indexOf(report).flatMap(index -> index.cleanupOf(report));
  }

  private Optional<BrokerIndex> indexOf(HasMetadata object) {
    return Optional.ofNullable(brokers.get(brokerOf(object)));
  }

  private static String brokerOf(HasMetadata object) {
    return switch (object) {
      case PubSubBroker broker -> broker.getMetadata().getName();
      case Declaration declaration -> declaration.brokerName();
      case BrokerNode node -> node.getSpec().broker();
      case Node _, Namespace _ -> "";
      default -> object.getMetadata().getLabels().getOrDefault(Kerncast.BROKER_LABEL, "");
    };
  }
}
