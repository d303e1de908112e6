package io.kerncast.agent.multicast;

import io.kerncast.agent.catalog.CarriedGroups;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.network.PodDevice;
import io.kerncast.agent.subscriptions.CopyOptions;
import io.kerncast.agent.subscriptions.LimitReachedException;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.pins.MembershipStore;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** Keeps each pod's memberships, as subscriptions to the topics that their groups are. */
final class Memberships {
  /** A pod, with its namespace once the cluster has reported it. */
  record Pod(PodDevice device, Optional<String> namespace) {}

  private record Entry(String topic, InetSocketAddress endpoint, Subscription subscription) {}

  private static final class Membership {
    SourceFilter filter = SourceFilter.NONE;
    int unansweredQueries;

    /** Null while the pod's namespace or address is unknown, or a limit refuses it. */
    @Nullable Entry inTable;
  }

  /** A membership ends when this many general queries in a row have had no report for it. */
  private static final int MAX_UNANSWERED_QUERIES = 3;

  private final SubscriptionTable table;
  private final MembershipStore store;
  private final AgentCounters counters;
  private final Map<Integer, Map<InetAddress, Membership>> byDevice = new HashMap<>();
  private Map<Integer, Pod> pods = Map.of();
  private CarriedGroups carried = CarriedGroups.NONE;
  private int count;

  Memberships(SubscriptionTable table, MembershipStore store, AgentCounters counters) {
    this.table = table;
    this.store = store;
    this.counters = counters;
  }

  /** Ends the memberships of pods that have gone, and of groups that are no longer carried. */
  void update(Map<Integer, Pod> nextPods, CarriedGroups nextCarried) {
    pods = nextPods;
    carried = nextCarried;
    forEach(
        (key, membership) ->
            set(key, membership, isServed(key) ? membership.filter : SourceFilter.NONE));
  }

  private boolean isServed(MembershipStore.Key key) {
    return pods.containsKey(key.device()) && carried.contains(key.group());
  }

  /** Takes over an earlier agent's memberships, for any source until their pods report. */
  void restore() {
    for (MembershipStore.Key key : store.keys()) {
      if (isServed(key)) {
        onRecord(
            key.device(), new GroupRecord(GroupRecord.Type.IS_EXCLUDE, key.group(), List.of()));
      } else {
        store.remove(key);
      }
    }
  }

  void onRecord(int device, GroupRecord record) {
    MembershipStore.Key key = new MembershipStore.Key(device, record.group());
    if (!isServed(key)) {
      return;
    }
    Map<InetAddress, Membership> ofPod = byDevice.computeIfAbsent(device, _ -> new HashMap<>());
    Membership membership = ofPod.get(record.group());
    if (membership == null) {
      if (SourceFilter.NONE.after(record).equals(SourceFilter.NONE)) {
        return;
      }
      if (ofPod.size() >= table.limits().subscriptionsPerSource()
          || count >= MembershipStore.CAPACITY) {
        counters.add(AgentCounter.JOIN_REFUSED);
        return;
      }
      membership = new Membership();
      ofPod.put(record.group(), membership);
      store.add(key);
      count++;
    }
    membership.unansweredQueries = 0;
    set(key, membership, membership.filter.after(record));
  }

  /** Call before each general query. */
  void expire() {
    forEach(
        (key, membership) -> {
          if (membership.unansweredQueries++ >= MAX_UNANSWERED_QUERIES) {
            set(key, membership, SourceFilter.NONE);
          }
        });
  }

  private void forEach(BiConsumer<MembershipStore.Key, Membership> action) {
    byDevice.forEach(
        (device, ofPod) ->
            Map.copyOf(ofPod)
                .forEach(
                    (group, membership) ->
                        action.accept(new MembershipStore.Key(device, group), membership)));
    byDevice.values().removeIf(Map::isEmpty);
  }

  private void set(MembershipStore.Key key, Membership membership, SourceFilter filter) {
    membership.filter = filter;
    boolean ends = filter.equals(SourceFilter.NONE);
    Entry old = membership.inTable;
    Entry next = ends ? null : entryFor(key, filter).orElse(null);
    if (!Objects.equals(old, next)) {
      // The new entry goes in first, so that a change of sources keeps its place under the limits.
      membership.inTable = next != null && tryAdd(next) ? next : null;
      if (old != null) {
        table.remove(old.topic(), old.endpoint(), old.subscription());
      }
    }
    if (ends) {
      Objects.requireNonNull(byDevice.get(key.device())).remove(key.group());
      store.remove(key);
      count--;
    }
  }

  private boolean tryAdd(Entry entry) {
    try {
      table.add(entry.topic(), entry.endpoint(), entry.subscription());
      return true;
    } catch (LimitReachedException e) {
      counters.add(AgentCounter.JOIN_REFUSED);
      return false;
    }
  }

  private Optional<Entry> entryFor(MembershipStore.Key key, SourceFilter filter) {
    Pod pod = Objects.requireNonNull(pods.get(key.device()));
    Optional<InetAddress> address = pod.device().addressFor(key.group());
    if (address.isEmpty() || pod.namespace().isEmpty()) {
      return Optional.empty();
    }
    CopyOptions.Member member = new CopyOptions.Member(key.group(), key.device());
    return Optional.of(
        new Entry(
            carried.topicOf(pod.namespace().get(), key.group()).name(),
            new InetSocketAddress(address.get(), 0),
            Subscription.ofMember(new CopyOptions(filter.selection(), false, null, member))));
  }
}
