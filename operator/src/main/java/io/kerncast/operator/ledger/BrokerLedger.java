package io.kerncast.operator.ledger;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Condition;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Judged;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.fleet.Fleet;
import io.kerncast.operator.fleet.Reason;
import io.kerncast.operator.fleet.ServingNode;
import io.kerncast.operator.fleet.Verdict;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** All that is known under one broker's name, whether or not that broker exists. */
final class BrokerLedger {
  private final String name;
  private final Consumer<Ref> wake;
  private final Declarations declarations = new Declarations();

  // Sorted, so that a message which names one fault of several always names the same one.
  private final Map<String, Pod> pods = new TreeMap<>();
  private final Map<String, ServingNode> reports = new TreeMap<>();
  private final Map<String, BrokerNode> brokerNodes = new HashMap<>();
  private @Nullable PubSubBroker broker;
  private @Nullable DaemonSet daemonSet;
  private Outlook outlook;

  BrokerLedger(String name, Consumer<Ref> wake) {
    this.name = name;
    this.wake = wake;
    this.outlook = Outlook.missing(name);
  }

  /** Takes in an object's new state, or its deletion. */
  void record(HasMetadata object, boolean present) {
    String key = object.getMetadata().getName();
    switch (object) {
      case Declaration declaration -> {
        recordDeclaration(declaration, present);
        return;
      }
      case PubSubBroker changed -> broker = present ? changed : null;
      case DaemonSet changed -> daemonSet = present ? changed : null;
      case Pod pod -> pods.compute(key, (_, _) -> present ? pod : null);
      case BrokerNode node -> {
        brokerNodes.compute(key, (_, _) -> present ? node : null);
        reports.compute(key, (_, _) -> present ? ServingNode.of(node) : null);
      }
      default -> throw new IllegalArgumentException("not a watched kind: " + object.getKind());
    }
    Outlook before = outlook;
    outlook = broker == null ? Outlook.missing(name) : Outlook.of(name, fleetOf(broker));
    wakeForOutlook(before);
    wakeForReports(before.serving(), outlook.serving(), _ -> {});
    // A refusal may have gone only because its node is restarting: ask every node again.
    wakeForReports(outlook.serving(), before.serving(), declarations::unconfirm);
    confirm();
    wake.accept(new Ref(PubSubBroker.class, null, name));
  }

  boolean isEmpty() {
    return broker == null
        && daemonSet == null
        && pods.isEmpty()
        && reports.isEmpty()
        && declarations.all().isEmpty();
  }

  BrokerFacts factsOf(PubSubBroker current) {
    Set<String> nodesWithPods =
        pods.values().stream().map(pod -> pod.getSpec().getNodeName()).collect(Collectors.toSet());
    return new BrokerFacts(
        fleetOf(current),
        daemonSet,
        brokerNodes.values().stream()
            .filter(node -> !nodesWithPods.contains(node.getSpec().node()))
            .toList());
  }

  Optional<Verdict> verdictOn(Subscriber subscriber) {
    return entryOf(subscriber).map(this::judge);
  }

  Optional<TopicFacts> factsOf(Topic topic) {
    return entryOf(topic).map(this::factsOf);
  }

  private TopicFacts factsOf(Entry topic) {
    Entry oldest =
        declarations.topicsNamed(topic.topic()).stream().min(Entry.OLDEST_FIRST).orElseThrow();
    if (!oldest.equals(topic)) {
      return new TopicFacts(
          Reason.NAME_CONFLICT.because(
              "The older " + oldest.ref() + " has the name " + topic.topic() + " on this broker."),
          0,
          null);
    }
    long declared =
        declarations.subscribersOf(topic.topic()).stream()
            .filter(this::isAccepted)
            .map(Entry::address)
            .distinct()
            .count();
    return new TopicFacts(
        judge(topic),
        (int) declared + outlook.udpSubscribersOf(topic.topic()),
        outlook.pathOf(topic.topic()).orElse(null));
  }

  private boolean isAccepted(Entry subscriber) {
    return !outlook.serving().isEmpty()
        && declarations.isConfirmed(subscriber)
        && outlook.refusalOf(subscriber).isEmpty();
  }

  private Verdict judge(Entry entry) {
    return outlook.judge(entry, declarations.isConfirmed(entry));
  }

  private Optional<Entry> entryOf(Declaration object) {
    return declarations.find(Ref.to(object)).filter(Entry.of(object)::equals);
  }

  private Fleet fleetOf(PubSubBroker current) {
    return Fleet.of(current, daemonSet, pods.values(), reports.values());
  }

  private void recordDeclaration(Declaration object, boolean present) {
    Entry entry = Entry.of(object);
    Optional<Entry> known = declarations.find(entry.ref());
    if (present && known.equals(Optional.of(entry))) {
      return;
    }
    known.ifPresent(
        old -> {
          declarations.remove(old);
          wakeTopics(old.topic());
        });
    if (present) {
      declarations.add(entry, wasReady(object));
      wakeWithTopics(entry);
    }
    confirm();
  }

  // What an earlier run of the operator confirmed stays confirmed.
  private static boolean wasReady(Declaration object) {
    Judged status =
        switch (object) {
          case Topic topic -> topic.getStatus();
          case Subscriber subscriber -> subscriber.getStatus();
        };
    return status != null
        && status.observedGeneration() == object.getMetadata().getGeneration()
        && status
            .condition(Condition.READY)
            .filter(ready -> ready.status().equals(Verdict.TRUE))
            .isPresent();
  }

  private void confirm() {
    if (outlook.settled()) {
      declarations.confirm(outlook.serving()).forEach(this::wakeWithTopics);
    }
  }

  private void wakeForOutlook(Outlook before) {
    boolean stopped = !before.serving().isEmpty() && outlook.serving().isEmpty();
    if (stopped || (before.refusalsOmitted() && !outlook.refusalsOmitted())) {
      declarations.all().forEach(declarations::unconfirm);
    }
    if (before.exists() != outlook.exists()
        || !before.path().equals(outlook.path())
        || before.refusalsOmitted() != outlook.refusalsOmitted()) {
      declarations.all().forEach(entry -> wake.accept(entry.ref()));
    } else if (before.settled() != outlook.settled()) {
      declarations.unconfirmed().forEach(entry -> wake.accept(entry.ref()));
    }
  }

  /** Wakes what {@code these} reports mention and {@code others} do not mention alike. */
  private void wakeForReports(
      List<ServingNode> others, List<ServingNode> these, Consumer<Entry> onRefusal) {
    Map<String, ServingNode> othersByName = new HashMap<>();
    others.forEach(node -> othersByName.put(node.name(), node));
    for (ServingNode node : these) {
      ServingNode other = othersByName.get(node.name());
      if (node.equals(other)) {
        continue;
      }
      for (Refusal refusal : node.report().refused()) {
        if (other == null || !refusal.equals(other.refusedByUid().get(refusal.uid()))) {
          declarations.findByUid(refusal.uid()).ifPresent(onRefusal.andThen(this::wakeWithTopics));
        }
      }
      for (TopicReport topic : node.report().topics()) {
        if (other == null || !topic.equals(other.topicsByName().get(topic.name()))) {
          wakeTopics(topic.name());
        }
      }
    }
  }

  private void wakeWithTopics(Entry entry) {
    wake.accept(entry.ref());
    wakeTopics(entry.topic());
  }

  private void wakeTopics(String topic) {
    declarations.topicsNamed(topic).forEach(entry -> wake.accept(entry.ref()));
  }
}
