package io.kerncast.agent.source.kubernetes;
import io.kerncast.agent.subscriptions.DeclaredSubscriber;
import io.kerncast.agent.subscriptions.DeclaredTopic;

import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.crds.Peer;
import io.kerncast.crds.ProgrammedDigest;
import io.kerncast.crds.Refusal;
import io.kerncast.crds.Selector;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicSpec;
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
 * The broker's Topics and Subscribers as this node must program them. Watches mark objects as
 * stale, and only those are looked at again, so a change costs the same however many there are.
 */
final class DesiredState {
  /** What the broker must be told; the declared come oldest first. */
  record Changes(List<String> withdrawn, List<DeclaredResource> declared) {}

  private final Map<String, DesiredResource> desiredResources = new HashMap<>();
  private final Map<String, Resolved> applied = new HashMap<>();
  private final Map<String, Refusal> refusals = new HashMap<>();
  private final Set<String> unresolved = new HashSet<>();
  private final ProgrammedDigest digest = new ProgrammedDigest();
  private final NamespaceFilter namespaceFilter;
  private final ServiceTargets services;
  private final PodTargets pods;
  private final ReservedPorts ports;
  private final List<Watch<DesiredResource>> sources;
  private Set<String> stale = new HashSet<>();
  private List<Peer> peers = List.of();

  DesiredState(Watches watches, String broker, String node) {
    namespaceFilter = new NamespaceFilter(watches, this::markNamespaces);
    services = new ServiceTargets(watches, node, this::mark);
    pods = new PodTargets(watches, node, this::mark);
    ports = new ReservedPorts(watches, node, this::mark);
    sources =
        List.of(
            watches.declarations(Topic.class, Topic::new, broker, this::changed),
            watches.declarations(Subscriber.class, Subscriber::new, broker, this::changed));
  }

  private void changed(LeanStore.Change<DesiredResource> change) {
    if (change.before() != null) {
      desiredResources.remove(change.before().uid());
    }
    if (change.after() != null) {
      desiredResources.put(change.after().uid(), change.after());
    }
    change.both().map(DesiredResource::uid).forEach(this::mark);
  }

  private void mark(String uid) {
    stale.add(uid);
  }

  private void markNamespaces(Predicate<String> which) {
    desiredResources.values().stream()
        .filter(desired -> which.test(desired.namespace()))
        .map(DesiredResource::uid)
        .forEach(this::mark);
  }

  /** Catches up with the watches. Empty while it cannot tell which objects count. */
  Optional<Changes> update(Selector namespaces, List<Peer> nextPeers) {
    namespaceFilter.use(namespaces);
    if (!namespaceFilter.isSynced() || !sources.stream().allMatch(Watch::isSynced)) {
      return Optional.empty();
    }
    if (!nextPeers.equals(peers)) {
      peers = nextPeers;
      services.setPeers(peers);
    }
    List<String> withdrawn = new ArrayList<>();
    List<DeclaredResource> declared = new ArrayList<>();
    while (!stale.isEmpty()) {
      // A new set: one that once held every object would cost that much to walk ever after.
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
    // The broker withdraws first, so what a later round withdrew must not be declared after that.
    declared.removeIf(each -> !applied.containsKey(each.id()));
    return Optional.of(new Changes(withdrawn, declared));
  }

  private boolean withdraw(String uid) {
    services.release(uid);
    pods.release(uid);
    ports.release(uid);
    unresolved.remove(uid);
    return forget(uid) != null;
  }

  private @Nullable DeclaredResource forget(String uid) {
    refusals.remove(uid);
    Resolved old = applied.remove(uid);
    if (old == null) {
      return null;
    }
    digest.remove(uid, old.declared().generation());
    return old.declared();
  }

  /** Returns the object if it has changed. While its watches sync, its last targets stay. */
  private Optional<DeclaredResource> refresh(DesiredResource desired) {
    Resolved resolved = resolve(desired).orElse(null);
    if (resolved == null) {
      unresolved.add(desired.uid());
      return Optional.empty();
    }
    unresolved.remove(desired.uid());
    DeclaredResource old = forget(desired.uid());
    applied.put(desired.uid(), resolved);
    digest.add(desired.uid(), resolved.declared().generation());
    if (resolved.refusal() != null) {
      refusals.put(desired.uid(), resolved.refusal());
    }
    return Optional.of(resolved.declared()).filter(next -> !next.equals(old));
  }

  private Optional<Resolved> resolve(DesiredResource desired) {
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
  private Optional<Resolved> resolveStatic(DeclaredResource declared) {
    if (!(declared instanceof DeclaredTopic topic) || topic.rules().port() == null) {
      ports.release(declared.id());
    } else if (!ports.acquire(declared.id())) {
      return Optional.empty();
    }
    return Optional.of(new Resolved(declared, null));
  }

  /** Whether every object has its targets. */
  boolean isComplete() {
    return unresolved.isEmpty();
  }

  /** Oldest first. */
  List<DeclaredResource> all() {
    return desiredResources.values().stream()
        .sorted(DesiredResource.OLDEST_FIRST)
        .flatMap(desired -> Stream.ofNullable(applied.get(desired.uid())))
        .map(Resolved::declared)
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

  /** What Subscribers name whose endpoints come from a Service or pods, if this node has any. */
  Set<String> topicsWithFoundEndpoints() {
    return desiredResources.values().stream()
        .filter(desired -> desired instanceof DesiredResource.Dynamic)
        .flatMap(desired -> Stream.ofNullable(applied.get(desired.uid())))
        .map(Resolved::declared)
        .filter(declared -> declared instanceof DeclaredSubscriber subscriber && !subscriber.targets().isEmpty())
        .map(DeclaredResource::topic)
        .collect(Collectors.toSet());
  }
}
