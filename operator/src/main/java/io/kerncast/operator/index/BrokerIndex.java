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
import io.kerncast.operator.agents.Omissions;
import io.kerncast.operator.status.ConditionReason;
import io.kerncast.operator.status.ConditionValue;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The part of the index for one broker's name. The broker itself need not exist, since Topics may
 * be created first.
 *
 * <p>No event visits all nodes. A report whose health is unchanged replaces its predecessor at
 * once. Any other change only asks for a refresh, which then covers all such changes together.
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
  private final ServingNodes serving = new ServingNodes();
  private @Nullable PubSubBroker broker;
  private @Nullable DaemonSet daemonSet;
  private Selector namespaces = Selector.ALL;
  private Membership membership;
  private BrokerSnapshot snapshot;
  private boolean statusIsStale;
  private boolean needsRefresh;

  BrokerIndex(String name, ClusterState cluster, Consumer<ResourceKey> queue) {
    this.name = name;
    this.cluster = cluster;
    this.triggers = new ReconcileTriggers(name, declarations, queue);
    this.membership = new Membership(List.of(), Map.of(), false);
    this.needsRefresh = true;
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
        recordReport(objectName, present ? node : null);
        return;
      }
      default -> throw new IllegalArgumentException("not a watched kind: " + object.getKind());
    }
    invalidate();
    if (object instanceof PubSubBroker && !present) {
      refresh();
    }
  }

  private void recordReport(String objectName, @Nullable BrokerNode node) {
    BrokerNode former = brokerNodes.get(objectName);
    IndexedReport before = reports.get(objectName);
    IndexedReport after = node == null ? null : IndexedReport.of(node);
    brokerNodes.compute(objectName, (_, _) -> node);
    reports.compute(objectName, (_, _) -> after);
    boolean udpNamesChanged = udpNames.replace(former, node);
    if (former == null
        || node == null
        || before == null
        || after == null
        || !former.getSpec().equals(node.getSpec())
        || !before.hasSameHealth(after)) {
      invalidate();
      return;
    }
    if (udpNamesChanged || !before.report().filters().equals(after.report().filters())) {
      triggers.enqueueBroker();
    }
    // Otherwise the node does not serve, or a refresh is due that will take its latest report.
    if (before.equals(serving.get(after.nodeName()))) {
      replaceServing(after.nodeName(), after);
      confirm();
    }
  }

  /** Asks for a refresh, which the broker's reconcile will run if nothing else does so first. */
  void invalidate() {
    needsRefresh = true;
    triggers.enqueueBroker();
  }

  /** Recomputes the agents' status if that is due, and enqueues the objects that it affects. */
  void refresh() {
    if (!needsRefresh) {
      return;
    }
    needsRefresh = false;
    Membership former = membership;
    membership = membershipOf(broker);
    triggers.onMembershipChange(former, membership);
    AgentsStatus agents = broker == null ? null : agentsStatusOf(broker, membership.peers());
    BrokerSnapshot before = snapshot;
    snapshot = agents == null ? BrokerSnapshot.missing(name) : BrokerSnapshot.of(name, agents);
    unconfirmIfInDoubt(before);
    triggers.onSnapshotChange(before, snapshot);
    replaceAllServing(agents == null ? List.of() : agents.serving());
    confirm();
  }

  private void replaceAllServing(List<IndexedReport> nodes) {
    Map<String, IndexedReport> next = new HashMap<>();
    nodes.forEach(node -> next.put(node.nodeName(), node));
    Set<String> names = new HashSet<>(serving.names());
    names.addAll(next.keySet());
    List<Omissions> changedOmissions = new ArrayList<>();
    boolean pathsChanged = false;
    for (String node : names) {
      Optional<IndexedReport> before = Optional.ofNullable(serving.get(node));
      Optional<IndexedReport> after = Optional.ofNullable(next.get(node));
      if (before.equals(after)) {
        continue;
      }
      replaceServing(node, after.orElse(null));
      pathsChanged |=
          !before.map(IndexedReport::defaultPaths).equals(after.map(IndexedReport::defaultPaths));
      if (!before
          .map(IndexedReport::omittedSubscribers)
          .equals(after.map(IndexedReport::omittedSubscribers))) {
        Stream.concat(before.stream(), after.stream())
            .map(IndexedReport::omittedSubscribers)
            .forEach(changedOmissions::add);
      }
    }
    triggers.onOmittedSubscribersChange(Omissions.union(changedOmissions.stream()));
    if (pathsChanged) {
      serving.topicsWithoutDecisiveEntry(declarations).forEach(triggers::enqueue);
    }
  }

  private void replaceServing(String node, @Nullable IndexedReport after) {
    IndexedReport before = serving.get(node);
    serving.put(node, after);
    if (after != null) {
      triggers.onReportChange(before, after, _ -> {});
    }
    if (before != null) {
      // A refusal also vanishes while its agent restarts, so all nodes must confirm the object
      // again.
      triggers.onReportChange(after, before, declarations::unconfirm);
    }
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
    refresh();
    List<Peer> peers = membershipOf(current).peers();
    AgentsStatus agents = agentsStatusOf(current, peers);
    return new ObservedBroker(
        agents,
        peers,
        cluster.portConflictOf(current),
        cluster.serviceNameOf(current),
        WideFilters.of(agents.serving()),
        udpNames.usage(declarations));
  }

  /**
   * Every report asks this, so it does not refresh for a node that belongs to the broker: a later
   * refresh enqueues the report if that changes. But no cleanup may rest on an old answer.
   */
  Optional<NodeCleanup> cleanupOf(BrokerNode report) {
    String objectName = report.getMetadata().getName();
    if (broker == null || membership.cleanups().containsKey(objectName)) {
      refresh();
    }
    return Optional.ofNullable(membership.cleanups().get(objectName));
  }

  Optional<ObservedSubscriber> observe(Subscriber subscriber) {
    return entryOf(subscriber).map(entry -> calculator().observe(entry, subscriber.getSpec()));
  }

  Optional<ObservedTopic> observe(Topic topic) {
    return entryOf(topic).map(entry -> calculator().observe(entry));
  }

  private StatusCalculator calculator() {
    refresh();
    return new StatusCalculator(
        snapshot, serving, declarations, excluded.keySet(), membership.coversCluster());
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
    return AgentsStatus.of(
        current, daemonSet, cluster.nodes(), pods.values(), reports.values(), peers);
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
    if (entry.isTopic()) {
      triggers.onTopicChange(entry);
    }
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
      declarations.confirm(serving).forEach(triggers::enqueueWithTopics);
    }
  }

  private void unconfirmIfInDoubt(BrokerSnapshot before) {
    if (before.isServing() && !snapshot.isServing()) {
      declarations.all().forEach(declarations::unconfirm);
    } else if (!before.omittedRefusals().equals(snapshot.omittedRefusals())) {
      // As with a listed refusal, the node that omitted these may only be restarting.
      for (IndexEntry entry : declarations.all()) {
        if (before.omittedRefusals().covers(entry.namespace())
            && !snapshot.omittedRefusals().covers(entry.namespace())) {
          declarations.unconfirm(entry);
          triggers.enqueueWithTopics(entry);
        }
      }
    }
  }
}
