package io.kerncast.operator.index;

import io.kerncast.crds.Condition;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.SubscriberSpec;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.Map;
import java.util.Objects;
import java.util.Set;

/**
 * Computes the status of a Topic or Subscriber from its broker's index, which it only reads.
 *
 * @param excluded the objects whose namespace the broker does not select
 */
record StatusCalculator(
    BrokerSnapshot snapshot,
    DeclarationIndex declarations,
    Set<ResourceKey> excluded,
    boolean coversCluster) {
  Map<String, ConditionValue> conditionsOf(IndexEntry subscriber, SubscriberSpec spec) {
    ConditionValue ready = readinessOf(subscriber);
    return spec.pods() == null || spec.delivery() == Delivery.ONE || !snapshot.exists()
        ? Map.of(Condition.READY, ready)
        : Map.of(Condition.READY, ready, Condition.DEGRADED, coverage());
  }

  /**
   * With delivery All, each agent serves only its own node's pods, so a node without an agent is
   * not served.
   */
  private ConditionValue coverage() {
    return coversCluster
        ? ConditionReason.ALL_NODES_SERVED.withMessage("The broker selects every node.")
        : ConditionReason.NODES_WITHOUT_AGENT.withMessage(
            "The broker does not select every node, and pods on the others get nothing. A service target reaches them.");
  }

  ObservedTopic observe(IndexEntry topic) {
    if (excluded.contains(topic.key())) {
      return new ObservedTopic(readinessOf(topic), 0, null);
    }
    IndexEntry oldest =
        declarations.topicsNamed(topic.topic()).stream().min(IndexEntry.OLDEST_FIRST).orElseThrow();
    // A superseded auto-created Topic is about to be deleted, so it gets no warning.
    if (!oldest.equals(topic) && !topic.autoCreated()) {
      return new ObservedTopic(
          ConditionReason.NAME_CONFLICT.withMessage(
              "The older " + oldest.key() + " has the name " + topic.topic() + " on this broker."),
          0,
          null);
    }
    int addresses =
        (int)
            declarations.subscribersOf(topic.topic()).stream()
                .filter(this::isAccepted)
                .map(IndexEntry::address)
                .filter(Objects::nonNull)
                .distinct()
                .count();
    return new ObservedTopic(
        readinessOf(topic),
        snapshot.subscribersOf(topic, addresses),
        snapshot.pathOf(topic, addresses > 0).orElse(null));
  }

  private boolean isAccepted(IndexEntry subscriber) {
    return !snapshot.serving().isEmpty()
        && declarations.isConfirmed(subscriber)
        && snapshot.refusalOf(subscriber).isEmpty();
  }

  private ConditionValue readinessOf(IndexEntry entry) {
    return excluded.contains(entry.key())
        ? ConditionReason.NAMESPACE_EXCLUDED.withMessage(
            "The access.namespaces of PubSubBroker "
                + snapshot.broker()
                + " does not select this namespace.")
        : snapshot.readinessOf(entry, declarations.isConfirmed(entry));
  }
}
