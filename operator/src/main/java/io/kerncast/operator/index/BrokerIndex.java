package io.kerncast.operator.index;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.api.model.Pod;
import io.fabric8.kubernetes.api.model.apps.DaemonSet;
import io.kerncast.crds.BrokerNode;
import io.kerncast.crds.Condition;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.HasConditions;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.Selector;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.operator.agents.AgentsStatus;
import io.kerncast.operator.agents.IndexedReport;
import io.kerncast.operator.agents.Membership;
import io.kerncast.operator.agents.NodeCleanup;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The part of the index for one broker's name. The broker itself need not exist, since Topics may
 * be created first.
 */
final class BrokerIndex {
  private final String name;
  private final ClusterState cluster;
  private final ReconcileTriggers triggers;
  private final DeclarationIndex declarations = new DeclarationIndex();
  private final Map<ResourceKey, IndexEntry> excluded = new HashMap<>();
  private final UdpNameCounter udpNames = new UdpNameCounter();
  // Sorted, so that a message which names one fault of several always names the same one.
  private final Map<String, Pod> pods = new TreeMap<>();
  private final Map<String, IndexedReport> reports = new TreeMap<>();
  private final Map<String, BrokerNode> brokerNodes = new HashMap<>();
  private @Nullable PubSubBroker broker;
  private @Nullable DaemonSet daemonSet;
  private Selector namespaces = Selector.ALL;
  private Membership membership;
  private BrokerSnapshot snapshot;
  private boolean statusIsStale;

  BrokerIndex(String name, ClusterState cluster, Consumer<ResourceKey> queue) {
    this.name = name;
    this.cluster = cluster;
    this.triggers = new ReconcileTriggers(name, declarations, queue);
    this.membership = membershipOf(null);
    this.snapshot = BrokerSnapshot.missing(name);
  }

  /** Records an object's new state, or its deletion. */
  void record(HasMetadata object, boolean present) {
    String objectName = object.getMetadata().getName();
    switch (object) {
      case Declaration declaration -> {
        recordDeclaration(declaration, present);
        return;
      }
      case PubSubBroker changed -> {
        broker = present ? changed : null;
        if (present && isUninstalled(changed)) {
          statusIsStale = true;
          declarations.all().forEach(declarations::unconfirm);
        }
        Selector before = namespaces;
        namespaces = present ? changed.getSpec().access().namespaces() : Selector.ALL;
        if (!namespaces.equals(before)) {
          reapplyNamespaceSelector();
        }
      }
      case DaemonSet changed -> daemonSet = present ? changed : null;
      case Pod pod -> pods.compute(objectName, (_, _) -> present ? pod : null);
      case BrokerNode node -> {
        udpNames.count(brokerNodes.get(objectName), -1);
        udpNames.count(brokerNodes.compute(objectName, (_, _) -> present ? node : null), 1);
        reports.compute(objectName, (_, _) -> present ? IndexedReport.of(node) : null);
      }
      default -> throw new IllegalArgumentException("not a watched kind: " + object.getKind());
    }
    refresh();
  }

  /** Recomputes the agents' status, and enqueues the objects that the change affects. */
  void refresh() {
    Membership former = membership;
    membership = membershipOf(broker);
    triggers.onMembershipChange(former, membership);
    BrokerSnapshot before = snapshot;
    snapshot =
        broker == null
            ? BrokerSnapshot.missing(name)
            : BrokerSnapshot.of(name, agentsStatusOf(broker, membership.peers()));
    unconfirmIfInDoubt(before);
    triggers.onSnapshotChange(before, snapshot);
    triggers.onReportsChange(before.serving(), snapshot.serving(), _ -> {});
    // A refusal also vanishes while its agent restarts, so all nodes must confirm the object again.
    triggers.onReportsChange(snapshot.serving(), before.serving(), declarations::unconfirm);
    confirm();
    triggers.enqueueBroker();
  }

  void onNamespaceChange() {
    if (!namespaces.equals(Selector.ALL)) {
      reapplyNamespaceSelector();
    }
  }

  private void reapplyNamespaceSelector() {
    for (IndexEntry entry :
        Stream.concat(declarations.all().stream(), excluded.values().stream()).toList()) {
      if (cluster.admits(namespaces, entry) == excluded.containsKey(entry.key())) {
        removeEntry(entry);
        addEntry(entry, false);
      }
    }
    confirm();
  }

  boolean isEmpty() {
    return broker == null
        && daemonSet == null
        && pods.isEmpty()
        && reports.isEmpty()
        && declarations.all().isEmpty();
  }

  ObservedBroker observe(PubSubBroker current) {
    List<Peer> peers = membershipOf(current).peers();
    return new ObservedBroker(
        agentsStatusOf(current, peers),
        peers,
        cluster.portConflictOf(current),
        cluster.serviceNameOf(current),
        udpNames.usage(declarations));
  }

  Optional<NodeCleanup> cleanupOf(BrokerNode report) {
    return Optional.ofNullable(membership.cleanups().get(report.getMetadata().getName()));
  }

  Optional<Map<String, ConditionValue>> conditionsOf(Subscriber subscriber) {
    return entryOf(subscriber).map(entry -> calculator().conditionsOf(entry, subscriber.getSpec()));
  }

  Optional<ObservedTopic> observe(Topic topic) {
    return entryOf(topic).map(entry -> calculator().observe(entry));
  }

  private StatusCalculator calculator() {
    return new StatusCalculator(
        snapshot, declarations, excluded.keySet(), membership.coversCluster());
  }

  private Optional<IndexEntry> entryOf(Declaration object) {
    return find(ResourceKey.to(object)).filter(cluster.entryOf(object)::equals);
  }

  private Optional<IndexEntry> find(ResourceKey key) {
    return declarations.find(key).or(() -> Optional.ofNullable(excluded.get(key)));
  }

  private Membership membershipOf(@Nullable PubSubBroker current) {
    // The loser of a port conflict leaves every node, or its programs would serve the port.
    boolean lostPort = current != null && cluster.portConflictOf(current).isPresent();
    return Membership.of(
        lostPort ? null : current, cluster.nodes(), pods.values(), brokerNodes.values());
  }

  private AgentsStatus agentsStatusOf(PubSubBroker current, List<Peer> peers) {
    // A deleted node's pod looks Ready until it is collected.
    List<IndexedReport> present =
        reports.values().stream()
            .filter(node -> cluster.nodes().containsKey(node.nodeName()))
            .toList();
    return AgentsStatus.of(current, daemonSet, pods.values(), present, peers);
  }

  private void recordDeclaration(Declaration object, boolean present) {
    IndexEntry entry = cluster.entryOf(object);
    Optional<IndexEntry> known = find(entry.key());
    if (present && known.equals(Optional.of(entry))) {
      return;
    }
    known.ifPresent(this::removeEntry);
    if (present) {
      addEntry(entry, !statusIsStale && wasReady(object));
    }
    confirm();
  }

  private void addEntry(IndexEntry entry, boolean confirmed) {
    if (cluster.admits(namespaces, entry)) {
      declarations.add(entry, confirmed);
      enqueueSameName(entry);
    } else {
      excluded.put(entry.key(), entry);
    }
    triggers.enqueue(entry);
  }

  private void removeEntry(IndexEntry entry) {
    if (excluded.remove(entry.key()) == null) {
      declarations.remove(entry);
      enqueueSameName(entry);
    }
  }

  private void enqueueSameName(IndexEntry entry) {
    triggers.enqueueTopicsNamed(entry.topic());
    if (udpNames.isAffectedBy(entry, declarations)) {
      triggers.enqueueBroker();
    }
  }

  private static boolean isUninstalled(PubSubBroker broker) {
    return Optional.ofNullable(broker.getStatus())
        .flatMap(status -> status.condition(Condition.READY))
        .filter(ready -> ConditionReason.UNINSTALLED.matches(ready))
        .isPresent();
  }

  // What an earlier run of the operator confirmed stays confirmed, unless an uninstall came after.
  private static boolean wasReady(Declaration object) {
    HasConditions status =
        switch (object) {
          case Topic topic -> topic.getStatus();
          case Subscriber subscriber -> subscriber.getStatus();
        };
    return status != null
        && status.observedGeneration() == object.getMetadata().getGeneration()
        && status
            .condition(Condition.READY)
            .filter(ready -> ready.status().equals(ConditionValue.TRUE))
            .isPresent();
  }

  private void confirm() {
    if (snapshot.brokerReady()) {
      declarations.confirm(snapshot.serving()).forEach(triggers::enqueueWithTopics);
    }
  }

  private void unconfirmIfInDoubt(BrokerSnapshot before) {
    boolean stopped = !before.serving().isEmpty() && snapshot.serving().isEmpty();
    if (stopped || (before.refusalsOmitted() && !snapshot.refusalsOmitted())) {
      declarations.all().forEach(declarations::unconfirm);
    }
  }
}
