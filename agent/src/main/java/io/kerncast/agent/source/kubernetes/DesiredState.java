package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.agent.subscriptions.RefusedResource;
import io.kerncast.crds.Limits;
import io.kerncast.crds.Peer;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.Selector;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The Topics and Subscribers that this node must program. Watch events mark resources as stale, and
 * only stale resources are resolved again, so the cost of a change does not grow with their number.
 * Each namespace has its own queue of stale resources, so that a flood in one delays no other.
 */
final class DesiredState {
  /** The uids to withdraw from the broker, and the resources to declare to it, oldest first. */
  record Changes(List<String> withdrawn, List<DeclaredResource> declared) {}

  /** The most resources of one namespace that an update resolves. */
  static final int BATCH = 256;

  private final Map<String, DesiredResource> desiredResources = new HashMap<>();
  private final Map<String, ResolvedResource> applied = new HashMap<>();
  private final Map<String, RefusedResource> refusals = new HashMap<>();
  private final Set<String> unresolved = new HashSet<>();
  private final ProgrammedDigest digest = new ProgrammedDigest();
  private final ProgrammedDigest digestByNamespace = new ProgrammedDigest();
  private final GroupedMap<String> staleByNamespace = new GroupedMap<>();
  private final TargetBudget budget = new TargetBudget(this::markStale);
  private final NamespaceFilter namespaceFilter;
  private final ServiceTargets services;
  private final PodTargets localPods;
  private final PodTargets allPods;
  private final ReservedPorts ports;
  private final PodNamespaces podNamespaces;
  private final List<Watch<DesiredResource>> resourceWatches;
  private long version;
  private List<Peer> peers = List.of();

  DesiredState(Watches watches, String broker, String node) {
    namespaceFilter = new NamespaceFilter(watches, this::markNamespacesStale);
    services = new ServiceTargets(watches, node, this::markStale);
    localPods = new PodTargets(listener -> watches.pods(node, listener), this::markStale);
    allPods = new PodTargets(watches::allPods, this::markStale);
    ports = new ReservedPorts(watches, node, this::markStale);
    podNamespaces = new PodNamespaces(watches, node);
    resourceWatches =
        List.of(
            watches.declarations(Topic.class, Topic::new, broker, this::onChange),
            watches.declarations(Subscriber.class, Subscriber::new, broker, this::onChange));
  }

  private void onChange(SummaryStore.Change<DesiredResource> change) {
    if (change.before() != null) {
      desiredResources.remove(change.before().uid());
    }
    if (change.after() != null) {
      desiredResources.put(change.after().uid(), change.after());
    }
    change.beforeAndAfter().forEach(this::enqueue);
  }

  private void markStale(String uid) {
    DesiredResource desired = desiredResources.get(uid);
    // One that has been deleted is stale already.
    if (desired != null) {
      enqueue(desired);
    }
  }

  private void enqueue(DesiredResource desired) {
    staleByNamespace.put(desired.namespace(), desired.uid(), desired.uid());
  }

  void setLimits(Limits limits) {
    budget.setLimits(limits);
  }

  private void markNamespacesStale(Predicate<String> which) {
    desiredResources.values().stream()
        .filter(desired -> which.test(desired.namespace()))
        .forEach(this::enqueue);
  }

  /**
   * Resolves a batch of stale resources and returns what has changed. Returns empty until the
   * watches of Topics, Subscribers and namespaces have synced.
   */
  Optional<Changes> update(Selector namespaces, List<Peer> nextPeers) {
    namespaceFilter.setSelector(namespaces);
    if (!isSynced()) {
      return Optional.empty();
    }
    boolean newPeers = !nextPeers.equals(peers);
    if (newPeers) {
      peers = nextPeers;
      services.setPeers(peers);
    }
    List<String> withdrawn = new ArrayList<>();
    List<DesiredResource> admitted = new ArrayList<>();
    // New peers take effect together with all the endpoints that move to them.
    for (String uid : takeStale(newPeers ? Integer.MAX_VALUE : BATCH)) {
      version++;
      DesiredResource desired = desiredResources.get(uid);
      if (desired != null && namespaceFilter.admits(desired.namespace())) {
        admitted.add(desired);
      } else if (withdraw(uid)) {
        withdrawn.add(uid);
      }
    }
    admitted.sort(DesiredResource.OLDEST_FIRST);
    List<DeclaredResource> declared = new ArrayList<>();
    admitted.forEach(desired -> refresh(desired).ifPresent(declared::add));
    return Optional.of(new Changes(withdrawn, declared));
  }

  private boolean isSynced() {
    return namespaceFilter.isSynced() && resourceWatches.stream().allMatch(Watch::isSynced);
  }

  private List<String> takeStale(int perNamespace) {
    List<String> taken = new ArrayList<>();
    for (String namespace : staleByNamespace.groups()) {
      for (String uid : staleByNamespace.get(namespace).stream().limit(perNamespace).toList()) {
        staleByNamespace.remove(namespace, uid);
        taken.add(uid);
      }
    }
    return taken;
  }

  /** Whether another update has work to do without any new event. */
  boolean hasBacklog() {
    return isSynced() && !staleByNamespace.isEmpty();
  }

  /** Grows whenever an update has looked at a resource. */
  long version() {
    return version;
  }

  private boolean withdraw(String uid) {
    services.release(uid);
    localPods.release(uid);
    allPods.release(uid);
    ports.release(uid);
    unresolved.remove(uid);
    ResolvedResource old = removeApplied(uid);
    if (old != null) {
      budget.release(old);
    }
    return old != null;
  }

  private @Nullable ResolvedResource removeApplied(String uid) {
    refusals.remove(uid);
    ResolvedResource old = applied.remove(uid);
    if (old != null) {
      digest.remove(uid, old.declared().generation());
      digestByNamespace.removeIn(old.declared().namespace(), uid, old.declared().generation());
    }
    return old;
  }

  /** Returns the resource if it has changed. It keeps its old targets while a new watch syncs. */
  private Optional<DeclaredResource> refresh(DesiredResource desired) {
    String uid = desired.uid();
    ResolvedResource wanted = resolve(desired).orElse(null);
    if (wanted == null) {
      unresolved.add(uid);
      return Optional.empty();
    }
    unresolved.remove(uid);
    ResolvedResource old = removeApplied(uid);
    ResolvedResource resolved = budget.replace(old, wanted);
    applied.put(uid, resolved);
    digest.add(uid, resolved.declared().generation());
    digestByNamespace.addIn(desired.namespace(), uid, resolved.declared().generation());
    if (resolved.refusal() != null) {
      refusals.put(uid, resolved.refusal());
    }
    return Optional.of(resolved.declared())
        .filter(next -> old == null || !next.equals(old.declared()));
  }

  private Optional<ResolvedResource> resolve(DesiredResource desired) {
    return switch (desired) {
      case DesiredResource.ToService toService -> {
        localPods.release(desired.uid());
        allPods.release(desired.uid());
        yield services.resolve(toService);
      }
      case DesiredResource.ToPods toPods -> {
        services.release(desired.uid());
        (toPods.isServedByEveryNode() ? localPods : allPods).release(desired.uid());
        yield (toPods.isServedByEveryNode() ? allPods : localPods).resolve(toPods);
      }
      case DesiredResource.Static _ -> {
        services.release(desired.uid());
        localPods.release(desired.uid());
        allPods.release(desired.uid());
        yield resolveStatic(desired.declared());
      }
    };
  }

  /** A Topic with a raw port must wait until the node's reserved ports are known. */
  private Optional<ResolvedResource> resolveStatic(DeclaredResource declared) {
    if (!(declared instanceof DeclaredTopic topic) || topic.rules().port() == null) {
      ports.release(declared.id());
    } else if (!ports.acquire(declared.id())) {
      return Optional.empty();
    }
    return Optional.of(new ResolvedResource(declared, null));
  }

  /**
   * Whether every resource is resolved, so that none is waiting for its turn or for a watch to
   * sync.
   */
  boolean isComplete() {
    return unresolved.isEmpty() && staleByNamespace.isEmpty();
  }

  /** All resolved resources, oldest first. */
  List<DeclaredResource> all() {
    return desiredResources.values().stream()
        .sorted(DesiredResource.OLDEST_FIRST)
        .flatMap(desired -> Stream.ofNullable(applied.get(desired.uid())))
        .map(ResolvedResource::declared)
        .toList();
  }

  /** The namespaces of the node's pods as far as the broker needs them, once they are known. */
  Optional<Map<InetAddress, String>> podNamespaces(PubSubBrokerSpec spec) {
    return podNamespaces.get(spec);
  }

  /** The ports that no Topic may take. */
  Map<Integer, String> reservedPorts() {
    return ports.all();
  }

  String digest() {
    return digest.encode();
  }

  String digestByNamespace() {
    return digestByNamespace.encode();
  }

  List<RefusedResource> refusals() {
    return List.copyOf(refusals.values());
  }

  /** The Service and pod Subscribers that have a target on this node. */
  List<DeclaredSubscriber> subscribersWithDynamicTargets() {
    return desiredResources.values().stream()
        .filter(desired -> desired instanceof DesiredResource.Dynamic)
        .flatMap(desired -> Stream.ofNullable(applied.get(desired.uid())))
        .filter(resolved -> !resolved.targets().isEmpty())
        .map(resolved -> (DeclaredSubscriber) resolved.declared())
        .toList();
  }

  /** The namespace of the oldest Topic of each name. */
  Map<String, String> namespacesByTopic() {
    return all().stream()
        .filter(DeclaredTopic.class::isInstance)
        .collect(
            Collectors.toMap(
                DeclaredResource::topic, DeclaredResource::namespace, (oldest, _) -> oldest));
  }
}
