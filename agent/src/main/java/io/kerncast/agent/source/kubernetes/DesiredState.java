package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.crds.Peer;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.Selector;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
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
 */
final class DesiredState {
  /** The uids to withdraw from the broker, and the resources to declare to it, oldest first. */
  record Changes(List<String> withdrawn, List<DeclaredResource> declared) {}

  private final Map<String, DesiredResource> desiredResources = new HashMap<>();
  private final Map<String, ResolvedResource> applied = new HashMap<>();
  private final Map<String, Refusal> refusals = new HashMap<>();
  private final Set<String> unresolved = new HashSet<>();
  private final ProgrammedDigest digest = new ProgrammedDigest();
  private final NamespaceFilter namespaceFilter;
  private final ServiceTargets services;
  private final PodTargets pods;
  private final ReservedPorts ports;
  private final List<Watch<DesiredResource>> resourceWatches;
  private Set<String> stale = new HashSet<>();
  private List<Peer> peers = List.of();

  DesiredState(Watches watches, String broker, String node) {
    namespaceFilter = new NamespaceFilter(watches, this::markNamespacesStale);
    services = new ServiceTargets(watches, node, this::markStale);
    pods = new PodTargets(watches, node, this::markStale);
    ports = new ReservedPorts(watches, node, this::markStale);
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
    change.beforeAndAfter().map(DesiredResource::uid).forEach(this::markStale);
  }

  private void markStale(String uid) {
    stale.add(uid);
  }

  private void markNamespacesStale(Predicate<String> which) {
    desiredResources.values().stream()
        .filter(desired -> which.test(desired.namespace()))
        .map(DesiredResource::uid)
        .forEach(this::markStale);
  }

  /**
   * Resolves the stale resources and returns what has changed. Returns empty until the watches of
   * Topics, Subscribers and namespaces have synced.
   */
  Optional<Changes> update(Selector namespaces, List<Peer> nextPeers) {
    namespaceFilter.setSelector(namespaces);
    if (!namespaceFilter.isSynced() || !resourceWatches.stream().allMatch(Watch::isSynced)) {
      return Optional.empty();
    }
    if (!nextPeers.equals(peers)) {
      peers = nextPeers;
      services.setPeers(peers);
    }
    List<String> withdrawn = new ArrayList<>();
    List<DeclaredResource> declared = new ArrayList<>();
    while (!stale.isEmpty()) {
      // Not clear(): a HashSet never shrinks, so iterating it would stay slow after one big
      // batch.
      Set<String> batch = stale;
      stale = new HashSet<>();
      List<DesiredResource> admitted = new ArrayList<>();
      for (String uid : batch) {
        DesiredResource desired = desiredResources.get(uid);
        if (desired != null && namespaceFilter.admits(desired.namespace())) {
          admitted.add(desired);
        } else if (withdraw(uid)) {
          withdrawn.add(uid);
        }
      }
      admitted.sort(DesiredResource.OLDEST_FIRST);
      admitted.forEach(desired -> refresh(desired).ifPresent(declared::add));
    }
    // The broker applies withdrawals first, so drop declarations that a later batch has
    // withdrawn.
    declared.removeIf(each -> !applied.containsKey(each.id()));
    return Optional.of(new Changes(withdrawn, declared));
  }

  private boolean withdraw(String uid) {
    services.release(uid);
    pods.release(uid);
    ports.release(uid);
    unresolved.remove(uid);
    return removeApplied(uid) != null;
  }

  private @Nullable DeclaredResource removeApplied(String uid) {
    refusals.remove(uid);
    ResolvedResource old = applied.remove(uid);
    if (old == null) {
      return null;
    }
    digest.remove(uid, old.declared().generation());
    return old.declared();
  }

  /** Returns the resource if it has changed. It keeps its old targets while a new watch syncs. */
  private Optional<DeclaredResource> refresh(DesiredResource desired) {
    ResolvedResource resolved = resolve(desired).orElse(null);
    if (resolved == null) {
      unresolved.add(desired.uid());
      return Optional.empty();
    }
    unresolved.remove(desired.uid());
    DeclaredResource old = removeApplied(desired.uid());
    applied.put(desired.uid(), resolved);
    digest.add(desired.uid(), resolved.declared().generation());
    if (resolved.refusal() != null) {
      refusals.put(desired.uid(), resolved.refusal());
    }
    return Optional.of(resolved.declared()).filter(next -> !next.equals(old));
  }

  private Optional<ResolvedResource> resolve(DesiredResource desired) {
    return switch (desired) {
      case DesiredResource.ToService toService -> {
        pods.release(desired.uid());
        yield services.resolve(toService);
      }
      case DesiredResource.ToPods toPods -> {
        services.release(desired.uid());
        yield pods.resolve(toPods);
      }
      case DesiredResource.Static _ -> {
        services.release(desired.uid());
        pods.release(desired.uid());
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

  /** Whether every resource is resolved, so that none is waiting for a watch to sync. */
  boolean isComplete() {
    return unresolved.isEmpty();
  }

  /** All resolved resources, oldest first. */
  List<DeclaredResource> all() {
    return desiredResources.values().stream()
        .sorted(DesiredResource.OLDEST_FIRST)
        .flatMap(desired -> Stream.ofNullable(applied.get(desired.uid())))
        .map(ResolvedResource::declared)
        .toList();
  }

  /** The ports that no Topic may take. */
  Map<Integer, String> reservedPorts() {
    return ports.all();
  }

  String digest() {
    return digest.encode();
  }

  List<Refusal> refusals() {
    return List.copyOf(refusals.values());
  }

  /** The topics and filters of the Service and pod Subscribers that have a target on this node. */
  Set<String> topicsWithDynamicTargets() {
    return desiredResources.values().stream()
        .filter(desired -> desired instanceof DesiredResource.Dynamic)
        .flatMap(desired -> Stream.ofNullable(applied.get(desired.uid())))
        .map(ResolvedResource::declared)
        .filter(
            declared ->
                declared instanceof DeclaredSubscriber subscriber
                    && !subscriber.targets().isEmpty())
        .map(DeclaredResource::topic)
        .collect(Collectors.toSet());
  }
}
