package io.kerncast.agent.routing;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.network.NextHopResolver;
import io.kerncast.agent.subscriptions.MergedSubscribers;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.SubscriberSetMap;
import io.kerncast.client.wire.TopicFilter;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedSet;
import java.util.Set;

/** Keeps each {@link SubscriberSet} in step with the subscriptions and the node's network. */
final class SubscriberSets {
  /**
   * The most recipients that one commit refreshes in the background, so that requests wait little.
   */
  private static final int REFRESH_BATCH = 512;

  private final SubscriptionTable table;
  private final NextHopResolver nextHops;
  private final HandoffTokens handoffTokens;
  private SharedReaders sharedReaders = SharedReaders.NONE;
  private final Map<SubscriberSet.Key, SubscriberSet> byKey = new HashMap<>();
  private final Map<Integer, SubscriberSet> byId = new HashMap<>();

  /** Indexes channels and wildcard filters only. A name is found through its own topic. */
  private final Map<String, Set<SubscriberSet>> byFilter = new HashMap<>();

  /** The sets whose subscribers have changed. The next commit resolves all of them. */
  private final SequencedSet<SubscriberSet> stale = new LinkedHashSet<>();

  /** The sets whose next hops may have changed. Each commit resolves a batch of them. */
  private final SequencedSet<SubscriberSet> toRefresh = new LinkedHashSet<>();

  private final Set<SubscriberSet> withoutRecipients = new HashSet<>();
  private AccessPolicy policy;
  private Optional<SubscriberSetMap> kernel = Optional.empty();
  private int xdpVersion;
  private int latestId;
  private int totalWeight;
  private int placeholders;

  SubscriberSets(
      SubscriptionTable table,
      NextHopResolver nextHops,
      HandoffTokens handoffTokens,
      AccessPolicy policy) {
    this.table = table;
    this.nextHops = nextHops;
    this.handoffTokens = handoffTokens;
    this.policy = policy;
  }

  /** Returns the key's set, resolved and written to the BPF maps, for one more topic to use. */
  SubscriberSet acquire(SubscriberSet.Key key) {
    if (!byKey.containsKey(key) && !hasCapacity(key, key.filters().size())) {
      placeholders++;
      return SubscriberSet.placeholder(estimateCounts(key));
    }
    SubscriberSet set = byKey.computeIfAbsent(key, this::create);
    set.retain();
    if (stale.contains(set)) {
      resolve(set);
    }
    return set;
  }

  private SubscriberSet create(SubscriberSet.Key key) {
    SubscriberSet set = new SubscriberSet(++latestId, key);
    byId.put(set.id(), set);
    for (String filter : indexedFilters(key)) {
      byFilter.computeIfAbsent(filter, _ -> HashSet.newHashSet(1)).add(set);
    }
    openRoutes(set);
    return set;
  }

  private void openRoutes(SubscriberSet set) {
    set.moveTo(
        kernel.flatMap(SubscriberSetMap::open).map(slot -> new KernelRoutes(slot, handoffTokens)));
    invalidate(set);
  }

  private static List<String> indexedFilters(SubscriberSet.Key key) {
    return key.filters().stream().filter(filter -> !TopicFilter.isName(filter)).toList();
  }

  /** Ends one topic's use of the set. The topic's entry in the BPF maps must point elsewhere. */
  void release(SubscriberSet set) {
    if (set.isPlaceholder()) {
      placeholders--;
    } else if (set.release()) {
      remove(set);
    }
  }

  private void remove(SubscriberSet set) {
    byKey.remove(set.key());
    byId.remove(set.id());
    for (String filter : indexedFilters(set.key())) {
      byFilter.computeIfPresent(filter, (_, all) -> all.remove(set) && all.isEmpty() ? null : all);
    }
    stale.remove(set);
    toRefresh.remove(set);
    withoutRecipients.remove(set);
    totalWeight -= set.weight();
  }

  /** Notes that the set's subscribers have changed. */
  void invalidate(SubscriberSet set) {
    stale.add(set);
  }

  void invalidateAllWith(String filter) {
    stale.addAll(byFilter.getOrDefault(filter, Set.of()));
  }

  /** Resolves all stale sets, and a batch of those that wait for a refresh. */
  void commit() {
    while (!stale.isEmpty()) {
      resolve(stale.getFirst());
    }
    for (int work = 0; work < REFRESH_BATCH && hasPendingRefresh(); ) {
      SubscriberSet set = toRefresh.getFirst();
      resolve(set);
      work += 1 + set.weight();
    }
  }

  boolean hasPendingRefresh() {
    return !toRefresh.isEmpty();
  }

  void refreshAll() {
    toRefresh.addAll(byId.values());
  }

  /** Refreshes these sets ahead of any others. */
  void refresh(Collection<Integer> ids) {
    ids.stream().filter(byId::containsKey).map(byId::get).forEach(toRefresh::addFirst);
  }

  void setPolicy(AccessPolicy policy) {
    this.policy = policy;
    refreshAll();
  }

  void setSharedReaders(SharedReaders sharedReaders) {
    this.sharedReaders = sharedReaders;
  }

  void onXdpDevicesChanged() {
    xdpVersion++;
    refreshAll();
  }

  /** Switches to another data plane, which the next commit fills. The old one is left as it is. */
  void moveTo(Optional<SubscriberSetMap> next) {
    kernel = next;
    byId.values().forEach(this::openRoutes);
  }

  /** Resolves the recipients for one publish, if the set does not keep them. */
  SubscriberSet.Recipients resolveOnce(SubscriberSet set, SubscriberSet.Key key) {
    return resolver().recipients(set.id(), key, subscribersOf(key));
  }

  /** Whether some topics must be resolved for each publish, for lack of capacity. */
  boolean isOverCapacity() {
    return !withoutRecipients.isEmpty() || placeholders > 0;
  }

  /**
   * A filter's subscribers are stored once for each set that has the filter. The subscription table
   * cannot see that multiplication, so it is bounded here. That also bounds the work of one change.
   */
  private boolean hasCapacity(SubscriberSet.Key key, int weight) {
    return totalWeight + weight <= table.limits().subscriptions()
        || key.filters().stream().allMatch(TopicFilter::isName);
  }

  private void resolve(SubscriberSet set) {
    stale.remove(set);
    toRefresh.remove(set);
    totalWeight -= set.weight();
    SubscriberSet.Counts estimate = estimateCounts(set.key());
    int weight = estimate.clients() + estimate.peers();
    if (hasCapacity(set.key(), weight)) {
      withoutRecipients.remove(set);
      set.resolve(subscribersOf(set.key()), weight, resolver());
    } else {
      withoutRecipients.add(set);
      set.dropRecipients(estimate, resolver());
    }
    totalWeight += set.weight();
  }

  /** Counts without merging: an endpoint counts once for each filter, and always as a client. */
  private SubscriberSet.Counts estimateCounts(SubscriberSet.Key key) {
    int subscribers = key.filters().stream().mapToInt(table::subscribers).sum();
    return new SubscriberSet.Counts(
        subscribers, 0, 0, key.filters().stream().mapToInt(table::peers).sum(), false);
  }

  private MergedSubscribers subscribersOf(SubscriberSet.Key key) {
    MergedSubscribers subscribers =
        table.mergedSubscribers(
            key.filters(), address -> TopicRules.allows(key.allowed(), address));
    return key.multicast().isPresent() ? subscribers.membersAndPeers() : subscribers;
  }

  RouteResolver resolver() {
    return new RouteResolver(nextHops, policy, sharedReaders, kernel.isPresent(), xdpVersion);
  }
}
