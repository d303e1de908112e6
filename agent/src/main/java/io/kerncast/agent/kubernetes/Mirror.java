package io.kerncast.agent.kubernetes;

import io.kerncast.agent.subscriptions.Declared;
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
final class Mirror {
  /** What the broker must be told; the declared come oldest first. */
  record Changes(List<String> withdrawn, List<Declared> declared) {}

  private final Map<String, Wish> wishes = new HashMap<>();
  private final Map<String, Resolved> applied = new HashMap<>();
  private final Map<String, Refusal> refusals = new HashMap<>();
  private final Set<String> unresolved = new HashSet<>();
  private final ProgrammedDigest digest = new ProgrammedDigest();
  private final Admission admission;
  private final ServiceTargets services;
  private final PodTargets pods;
  private final ReservedPorts ports;
  private final List<Watch<Wish>> sources;
  private Set<String> stale = new HashSet<>();
  private List<Peer> peers = List.of();

  Mirror(Watches watches, String broker, String node) {
    admission = new Admission(watches, this::markNamespaces);
    services = new ServiceTargets(watches, node, this::mark);
    pods = new PodTargets(watches, node, this::mark);
    ports = new ReservedPorts(watches, node, this::mark);
    sources =
        List.of(
            watches.declarations(Topic.class, Topic::new, broker, this::changed),
            watches.declarations(Subscriber.class, Subscriber::new, broker, this::changed));
  }

  private void changed(LeanStore.Change<Wish> change) {
    if (change.before() != null) {
      wishes.remove(change.before().uid());
    }
    if (change.after() != null) {
      wishes.put(change.after().uid(), change.after());
    }
    change.both().map(Wish::uid).forEach(this::mark);
  }

  private void mark(String uid) {
    stale.add(uid);
  }

  private void markNamespaces(Predicate<String> which) {
    wishes.values().stream()
        .filter(wish -> which.test(wish.namespace()))
        .map(Wish::uid)
        .forEach(this::mark);
  }

  /** Catches up with the watches. Empty while it cannot tell which objects count. */
  Optional<Changes> update(Selector namespaces, List<Peer> nextPeers) {
    admission.use(namespaces);
    if (!admission.isSynced() || !sources.stream().allMatch(Watch::isSynced)) {
      return Optional.empty();
    }
    if (!nextPeers.equals(peers)) {
      peers = nextPeers;
      services.setPeers(peers);
    }
    List<String> withdrawn = new ArrayList<>();
    List<Declared> declared = new ArrayList<>();
    while (!stale.isEmpty()) {
      // A new set: one that once held every object would cost that much to walk ever after.
      Set<String> batch = stale;
      stale = new HashSet<>();
      List<Wish> admitted = new ArrayList<>();
      for (String uid : batch) {
        Wish wish = wishes.get(uid);
        if (wish != null && admission.admits(wish.namespace())) {
          admitted.add(wish);
        } else if (withdraw(uid)) {
          withdrawn.add(uid);
        }
      }
      admitted.sort(Wish.OLDEST_FIRST);
      admitted.forEach(wish -> refresh(wish).ifPresent(declared::add));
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

  private @Nullable Declared forget(String uid) {
    refusals.remove(uid);
    Resolved old = applied.remove(uid);
    if (old == null) {
      return null;
    }
    digest.remove(uid, old.declared().generation());
    return old.declared();
  }

  /** Returns the object if it has changed. While its watches sync, its last targets stay. */
  private Optional<Declared> refresh(Wish wish) {
    Resolved resolved = resolve(wish).orElse(null);
    if (resolved == null) {
      unresolved.add(wish.uid());
      return Optional.empty();
    }
    unresolved.remove(wish.uid());
    Declared old = forget(wish.uid());
    applied.put(wish.uid(), resolved);
    digest.add(wish.uid(), resolved.declared().generation());
    if (resolved.refusal() != null) {
      refusals.put(wish.uid(), resolved.refusal());
    }
    return Optional.of(resolved.declared()).filter(next -> !next.equals(old));
  }

  private Optional<Resolved> resolve(Wish wish) {
    if (wish.service() != null) {
      pods.release(wish.uid());
      return services.resolve(wish, wish.service());
    }
    services.release(wish.uid());
    if (wish.pods() != null) {
      return pods.resolve(wish, wish.pods());
    }
    pods.release(wish.uid());
    TopicSpec rules = wish.declared().rules();
    if (rules == null || rules.port() == null) {
      ports.release(wish.uid());
    } else if (!ports.acquire(wish.uid())) {
      return Optional.empty();
    }
    return Optional.of(new Resolved(wish.declared(), null));
  }

  /** Whether every object has its targets. */
  boolean isComplete() {
    return unresolved.isEmpty();
  }

  /** Oldest first. */
  List<Declared> all() {
    return wishes.values().stream()
        .sorted(Wish.OLDEST_FIRST)
        .flatMap(wish -> Stream.ofNullable(applied.get(wish.uid())))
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
    return wishes.values().stream()
        .filter(wish -> wish.service() != null || wish.pods() != null)
        .flatMap(wish -> Stream.ofNullable(applied.get(wish.uid())))
        .map(Resolved::declared)
        .filter(declared -> !declared.targets().isEmpty())
        .map(Declared::topic)
        .collect(Collectors.toSet());
  }
}
