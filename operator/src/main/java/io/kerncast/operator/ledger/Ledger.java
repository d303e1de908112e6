package io.kerncast.operator.ledger;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Namespace;
import io.fabric8.kubernetes.api.model.Node;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.operator.fleet.Departure;
import io.kerncast.operator.fleet.Verdict;
import java.util.HashMap;
import java.util.Map;
import java.util.Optional;
import java.util.function.Consumer;

/**
 * The watches write here and the reconcilers read. An answer is empty for an object that the ledger
 * has not been told of in that generation; it wakes the object when it is told.
 */
public final class Ledger {
  private final Map<String, BrokerLedger> brokers = new HashMap<>();
  private final Cluster cluster;
  private final Consumer<Ref> wake;

  /** {@code wake} asks for an object to be reconciled. It runs under the ledger's lock. */
  public Ledger(String operatorNamespace, Consumer<Ref> wake) {
    this.cluster = new Cluster(operatorNamespace);
    this.wake = wake;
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
      case Node node -> forAllIf(cluster.record(node, present), BrokerLedger::refresh);
      case Namespace namespace ->
          forAllIf(cluster.record(namespace, present), BrokerLedger::namespaceChanged);
      case PubSubBroker broker -> {
        recordUnderBroker(broker, present);
        forAllIf(cluster.record(broker, present), BrokerLedger::refresh);
      }
      default -> recordUnderBroker(object, present);
    }
  }

  private void forAllIf(boolean changed, Consumer<BrokerLedger> action) {
    if (changed) {
      brokers.values().forEach(action);
    }
  }

  private void recordUnderBroker(HasMetadata object, boolean present) {
    String name = brokerOf(object);
    BrokerLedger ledger = brokers.computeIfAbsent(name, _ -> new BrokerLedger(name, cluster, wake));
    ledger.record(object, present);
    if (ledger.isEmpty()) {
      brokers.remove(name);
    }
  }

  public synchronized Optional<BrokerFacts> factsOf(PubSubBroker broker) {
    return ledgerOf(broker).map(ledger -> ledger.factsOf(broker));
  }

  public synchronized Optional<TopicFacts> factsOf(Topic topic) {
    return ledgerOf(topic).flatMap(ledger -> ledger.factsOf(topic));
  }

  public synchronized Optional<Map<String, Verdict>> verdictsOn(Subscriber subscriber) {
    return ledgerOf(subscriber).flatMap(ledger -> ledger.verdictsOn(subscriber));
  }

  /** Empty while the node keeps its place. */
  public synchronized Optional<Departure> departureOf(BrokerNode report) {
    return ledgerOf(report).flatMap(ledger -> ledger.departureOf(report));
  }

  private Optional<BrokerLedger> ledgerOf(HasMetadata object) {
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
