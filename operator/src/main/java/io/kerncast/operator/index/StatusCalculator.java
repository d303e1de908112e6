package io.kerncast.operator.index;

import io.kerncast.crds.Condition;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.SubscriberSpec;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.Comparator;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;

/**
 * Computes the status of a Topic or Subscriber from its broker's index, which it only reads.
 *
 * @param excluded the objects whose namespace the broker does not select
 */
record StatusCalculator(
    BrokerSnapshot snapshot,
    ServingNodes serving,
    DeclarationIndex declarations,
    Set<ResourceKey> excluded,
    boolean coversCluster) {
  ObservedSubscriber observe(IndexEntry subscriber, SubscriberSpec spec) {
    Map<String, ConditionValue> conditions = new HashMap<>();
    conditions.put(Condition.READY, readinessOf(subscriber));
    if (spec.pods() != null && spec.delivery() != Delivery.ONE && snapshot.exists()) {
      conditions.put(Condition.DEGRADED, coverage());
    }
    if (excluded.contains(subscriber.key())) {
      return new ObservedSubscriber(conditions, null);
    }
    nameMismatch(subscriber).ifPresent(value -> conditions.put(Condition.DEGRADED, value));
    Optional<Integer> endpoints =
        subscriber.address() != null ? Optional.of(1) : serving.endpointsOf(subscriber);
    return new ObservedSubscriber(conditions, endpoints.orElse(null));
  }

  /** Warns of a Subscriber that names a Topic's object, where the name on the wire is needed. */
  private Optional<ConditionValue> nameMismatch(IndexEntry subscriber) {
    if (!declarations.topicsNamed(subscriber.topic()).isEmpty()) {
      return Optional.empty();
    }
    return declarations.topicsWithObjectName(subscriber.topic()).stream()
        .min(
            Comparator.comparing(
                    (IndexEntry topic) -> !topic.namespace().equals(subscriber.namespace()))
                .thenComparing(IndexEntry.OLDEST_FIRST))
        .map(
            topic ->
                ConditionReason.TOPIC_NAME_MISMATCH.withMessage(
                    "%s has the name %s on the wire. Set spec.topic to that name to get its messages."
                        .formatted(topic.key(), topic.topic())));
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
        serving.subscribersOf(topic, addresses),
        serving.pathOf(topic, addresses > 0).orElse(null));
  }

  private boolean isAccepted(IndexEntry subscriber) {
    return snapshot.isServing()
        && declarations.isConfirmed(subscriber)
        && serving.refusalOf(subscriber).isEmpty();
  }

  private ConditionValue readinessOf(IndexEntry entry) {
    return excluded.contains(entry.key())
        ? ConditionReason.NAMESPACE_EXCLUDED.withMessage(
            "The access.namespaces of PubSubBroker "
                + snapshot.broker()
                + " does not select this namespace.")
        : serving
            .refusalOf(entry)
            .orElseGet(() -> snapshot.readinessOf(entry, declarations.isConfirmed(entry)));
  }
}
