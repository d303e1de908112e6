package io.kerncast.operator.ledger;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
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
  private final Consumer<Ref> wake;

  /** {@code wake} asks for an object to be reconciled. It runs under the ledger's lock. */
  public Ledger(Consumer<Ref> wake) {
    this.wake = wake;
  }

  public synchronized void add(HasMetadata object) {
    brokers
        .computeIfAbsent(brokerOf(object), name -> new BrokerLedger(name, wake))
        .record(object, true);
  }

  public synchronized void update(HasMetadata before, HasMetadata after) {
    if (!brokerOf(before).equals(brokerOf(after))) {
      remove(before);
    }
    add(after);
  }

  public synchronized void remove(HasMetadata object) {
    brokers.computeIfPresent(
        brokerOf(object),
        (_, ledger) -> {
          ledger.record(object, false);
          return ledger.isEmpty() ? null : ledger;
        });
  }

  public synchronized Optional<BrokerFacts> factsOf(PubSubBroker broker) {
    return ledgerOf(broker).map(ledger -> ledger.factsOf(broker));
  }

  public synchronized Optional<TopicFacts> factsOf(Topic topic) {
    return ledgerOf(topic).flatMap(ledger -> ledger.factsOf(topic));
  }

  public synchronized Optional<Verdict> verdictOn(Subscriber subscriber) {
    return ledgerOf(subscriber).flatMap(ledger -> ledger.verdictOn(subscriber));
  }

  private Optional<BrokerLedger> ledgerOf(HasMetadata object) {
    return Optional.ofNullable(brokers.get(brokerOf(object)));
  }

  private static String brokerOf(HasMetadata object) {
    return switch (object) {
      case PubSubBroker broker -> broker.getMetadata().getName();
      case Declaration declaration -> declaration.brokerName();
      case BrokerNode node -> node.getSpec().broker();
      default -> object.getMetadata().getLabels().getOrDefault(Kerncast.BROKER_LABEL, "");
    };
  }
}
