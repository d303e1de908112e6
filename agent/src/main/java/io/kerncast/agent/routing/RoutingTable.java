package io.kerncast.agent.routing;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.catalog.MulticastTopic;
import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.network.NextHopResolver;
import io.kerncast.agent.subscriptions.MergedSubscribers;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.datapath.DataPlane;
import io.kerncast.bpf.datapath.TopicMap;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.TopicFilter;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.SequencedSet;
import java.util.Set;
import java.util.SortedSet;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Maps each topic to its {@link SubscriberSet}, both in the BPF maps and for the socket path.
 *
 * <p>Filters are matched here, ahead of time, so the kernel knows only whole names. A name that
 * nobody has declared or subscribed to is learned from its first publish. When the table is full,
 * learned topics are evicted, starting with the idle ones.
 */
public final class RoutingTable {
  /** The capacity for learned topics that no other topic can take. */
  public static final int RESERVED_FOR_LEARNED = 1024;

  private final SubscriptionTable table;
  private final TopicCatalog catalog;

  private final HandoffTokens handoffTokens = new HandoffTokens();
  private final SubscriberSets subscriberSets;
  private final WildcardFilters wildcards = new WildcardFilters();
  private final NavigableMap<String, RoutedTopic> topics = new ConcurrentSkipListMap<>();
  private final SequencedSet<RoutedTopic> learned = new LinkedHashSet<>();
  private Set<String> pending = new HashSet<>();
  private @Nullable TopicMap kernel;

  public RoutingTable(
      SubscriptionTable table, TopicCatalog catalog, NextHopResolver network, AccessPolicy policy) {
    this.table = table;
    this.catalog = catalog;

    subscriberSets = new SubscriberSets(table, network, handoffTokens, policy);
  }

  /**
   * Switches to the data plane that the loader returns, and fills it with every route. The loader
   * may close the old plane, whose counters have been read by then.
   */
  public void replaceDataPlane(Supplier<Optional<DataPlane>> loader) {
    topics.values().forEach(RoutedTopic::abandon);
    Optional<DataPlane> plane = loader.get();
    kernel = plane.map(DataPlane::topics).orElse(null);
    subscriberSets.moveTo(plane.map(DataPlane::subscriberSets));
    invalidateAll();
    commit();
  }

  /** Has the next commit look at every topic, since any may have been added or removed. */
  public void invalidateAll() {
    pending.addAll(topics.keySet());
    table.filters().stream().filter(TopicFilter::isName).forEach(pending::add);
  }

  public void setPolicy(AccessPolicy policy) {
    subscriberSets.setPolicy(policy);
  }

  /** Whoever changes their answers must mark the clients' filters as changed. */
  public void setSharedReaders(SharedReaders sharedReaders) {
    subscriberSets.setSharedReaders(sharedReaders);
  }

  /** The subscribers that get a topic under its present rules. */
  public MergedSubscribers subscribersOf(String name) {
    TopicRules rules = catalog.rulesOf(name);
    return table.mergedSubscribers(keyOf(name, rules).filters(), rules::allowsSubscriber);
  }

  /** Whether a subscription here or at a peer matches the name. */
  public boolean hasSubscribers(String name) {
    return !keyOf(name, catalog.rulesOf(name)).filters().isEmpty();
  }

  public void onXdpDevicesChanged() {
    subscriberSets.onXdpDevicesChanged();
  }

  /** Has all next hops resolved again, in the background. */
  public void refreshAll() {
    if (subscriberSets.isOverCapacity()) {
      topics.values().stream()
          .filter(t -> t.subscriberSet().isPlaceholder())
          .forEach(t -> pending.add(t.name()));
    }
    subscriberSets.refreshAll();
  }

  /** Has the next hops of these subscriber sets resolved again, ahead of any others. */
  public void refresh(Collection<Integer> subscriberSetIds) {
    subscriberSets.refresh(subscriberSetIds);
  }

  public boolean hasPendingRefresh() {
    return subscriberSets.hasPendingRefresh();
  }

  /** Puts all changes into effect, and does a batch of the background refresh. */
  public void commit() {
    if (!pending.isEmpty()) {
      Set<String> names = pending;
      pending = new HashSet<>();
      names.forEach(this::classify);
      evictDownTo(learnedCapacity());
      names.forEach(this::updateEntry);
    }
    subscriberSets.commit();
  }

  /** Notes the names whose rules have changed, for the next commit. */
  public void onRulesChanged(Set<String> names) {
    pending.addAll(names);
  }

  /**
   * Notes the names, channels and filters whose subscriptions have changed, for the next commit.
   */
  public void onSubscriptionsChanged(Set<String> changed) {
    List<String> addedOrRemoved = new ArrayList<>();
    for (String filter : changed) {

      if (TopicFilter.isName(filter)) {
        pending.add(filter);
        find(filter).ifPresent(RoutedTopic::onOwnSubscribersChanged);
        Optional.ofNullable(topics.get(filter))
            .map(RoutedTopic::subscriberSet)
            .filter(set -> set.key().filters().contains(filter))
            .ifPresent(subscriberSets::invalidate);
        continue;
      }
      subscriberSets.invalidateAllWith(filter);
      if (Channel.resembles(filter)) {
        catalog.nameOf(filter).ifPresent(pending::add);
      } else if (wildcards.set(filter, table.hasSubscribers(filter))) {
        addedOrRemoved.add(filter);
      }
    }
    WildcardFilters.collectMatches(addedOrRemoved, topics.navigableKeySet(), pending);
  }

  /**
   * Marks a topic as configured or learned, or removes it. This frees capacity before any is taken.
   */
  private void classify(String name) {
    RoutedTopic topic = topics.get(name);
    if (topic == null) {
      return;
    }
    if (!catalog.exists(name)) {
      remove(topic);
    } else if (table.has(name)) {
      learned.remove(topic);
    } else if (learned.contains(topic) || !wildcardsMatching(name).isEmpty()) {
      learned.add(topic);
    } else {
      remove(topic);
    }
  }

  private void updateEntry(String name) {
    RoutedTopic topic = topics.get(name);
    if (topic != null) {
      TopicRules rules = catalog.rulesOf(name);
      SubscriberSet old = topic.subscriberSet();
      topic.update(rules, subscriberSets.acquire(keyOf(name, rules)), kernel);
      subscriberSets.release(old);
    } else if (table.has(name) && catalog.exists(name)) {
      RoutedTopic added = add(name);
      added.update(added.rules(), added.subscriberSet(), kernel);
    }
  }

  private RoutedTopic add(String name) {
    TopicRules rules = catalog.rulesOf(name);
    RoutedTopic topic = new RoutedTopic(name, rules, subscriberSets.acquire(keyOf(name, rules)));
    topics.put(name, topic);
    return topic;
  }

  private void remove(RoutedTopic topic) {
    topics.remove(topic.name());
    learned.remove(topic);
    topic.removeFrom(kernel);
    subscriberSets.release(topic.subscriberSet());
  }

  SubscriberSet.Key keyOf(String name, TopicRules rules) {
    List<String> filters = new ArrayList<>(wildcardsMatching(name));
    Stream.of(name, Channel.label(rules.channel()))
        .filter(table::hasSubscribers)
        .forEach(filters::add);
    return new SubscriberSet.Key(
        List.copyOf(filters), filters.isEmpty() ? List.of() : rules.subscribers());
  }

  private List<String> wildcardsMatching(String name) {
    return MulticastTopic.isOne(name) ? List.of() : wildcards.matching(name);
  }

  private int learnedCapacity() {
    return Math.max(0, table.limits().topics() - table.topics()) + RESERVED_FOR_LEARNED;
  }

  /**
   * Evicts by the second-chance rule: a topic with a recent publish goes to the end of the line.
   */
  private void evictDownTo(int capacity) {
    for (int spared = 0; learned.size() > capacity; ) {
      RoutedTopic oldest = learned.getFirst();
      if (oldest.takeUsed() && spared++ < learned.size()) {
        learned.addLast(oldest);
      } else {
        remove(oldest);
      }
    }
  }

  /**
   * Finds or learns the topic of a publish on the socket path. The topic must exist. A new one
   * enters the BPF maps at the next commit, so that later publishes do not overtake those being
   * read now.
   */
  public RoutedTopic lookUp(String name) {
    RoutedTopic topic = topics.get(name);
    if (topic != null) {
      topic.markUsed();
      return topic;
    }
    evictDownTo(learnedCapacity() - 1);
    topic = add(name);
    learned.add(topic);
    pending.add(name);
    return topic;
  }

  /** Any thread may ask. */
  public Optional<RoutedTopic> find(String name) {
    return Optional.ofNullable(topics.get(name));
  }

  public RecipientList recipientList(RoutedTopic topic, boolean relayed) {
    SubscriberSet set = topic.subscriberSet();
    Optional<SubscriberSet.Recipients> kept = set.recipients();
    return (kept.isPresent()
            ? kept.get()
            : subscriberSets.resolveOnce(set, keyOf(topic.name(), topic.rules())))
        .of(relayed);
  }

  public HandoffTokens handoffTokens() {
    return handoffTokens;
  }

  /** The topics that are declared, registered or subscribed to by name, sorted. */
  public Stream<TopicState> configuredTopics() {
    return topics.values().stream()
        .filter(topic -> !learned.contains(topic))
        .map(topic -> TopicState.of(topic, table.usage(topic.name())));
  }

  NavigableMap<String, RoutedTopic> all() {
    return topics;
  }

  RouteResolver resolver() {
    return subscriberSets.resolver();
  }

  public SortedSet<String> wildcardsAfter(String text) {
    return wildcards.after(text);
  }

  public int learnedTopics() {
    return learned.size();
  }

  /**
   * Whether some topics take the socket path because there is no capacity for their subscribers.
   */
  public boolean isOverCapacity() {
    return subscriberSets.isOverCapacity();
  }
}
