package io.kerncast.agent.routing;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.catalog.Catalog;
import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.plane.DataPlane;
import io.kerncast.bpf.plane.Topics;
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
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Keeps each topic pointing to its subscribers, in the kernel and for the socket path.
 *
 * <p>Filters are matched here, ahead of time, so the kernel knows only whole names. One that nobody
 * has subscribed to or declared is learned from its first publish. Learned names get the room that
 * the others leave, and give way to them and to each other, the idle ones first.
 */
public final class RoutingTable {
  /** The room for learned names that no other topic can take. */
  public static final int KEPT_FOR_LEARNED = 1024;

  private final SubscriptionTable table;
  private final Catalog catalog;
  private final Consumer<String> listener;
  private final Receipts receipts = new Receipts();
  private final Reaches reaches;
  private final Wildcards wildcards = new Wildcards();
  private final NavigableMap<String, RoutedTopic> topics = new ConcurrentSkipListMap<>();
  private final SequencedSet<RoutedTopic> learned = new LinkedHashSet<>();
  private Set<String> pending = new HashSet<>();
  private @Nullable Topics kernel;

  /** The listener hears of each name, channel or filter whose subscriptions have changed. */
  public RoutingTable(
      SubscriptionTable table,
      Catalog catalog,
      NodeNetwork network,
      AccessPolicy policy,
      Consumer<String> listener) {
    this.table = table;
    this.catalog = catalog;
    this.listener = listener;
    reaches = new Reaches(table, network, receipts, policy);
  }

  /** Fills a new plane with every route before it returns. Call {@link #leavePlane} first. */
  public void fill(Optional<DataPlane> plane) {
    kernel = plane.map(DataPlane::topics).orElse(null);
    reaches.moveTo(plane.map(DataPlane::audiences).orElse(null));
    reviewAll();
    commit();
  }

  /** For when any topic may have come to exist, or ceased to. */
  public void reviewAll() {
    pending.addAll(topics.keySet());
    table.filters().stream().filter(TopicFilter::isName).forEach(pending::add);
  }

  public void use(AccessPolicy policy) {
    reaches.use(policy);
  }

  public void xdpDevicesChanged() {
    reaches.xdpDevicesChanged();
  }

  /** Has all next hops resolved again, in the background. */
  public void refreshAll() {
    if (reaches.isOverfull()) {
      topics.values().stream()
          .filter(t -> Reaches.isOverflow(t.reach()))
          .forEach(t -> pending.add(t.name()));
    }
    reaches.refreshAll();
  }

  /** The same for these users of the {@link NodeNetwork}, which go first. */
  public void refresh(Collection<Integer> users) {
    reaches.refresh(users);
  }

  public boolean hasBacklog() {
    return reaches.hasBacklog();
  }

  /** Puts all changed subscriptions and rules into effect, and does a slice of background work. */
  public void commit() {
    note(table.takeChanged());
    pending.addAll(catalog.takeChanged());
    if (!pending.isEmpty()) {
      Set<String> names = pending;
      pending = new HashSet<>();
      names.forEach(this::sort);
      evictDownTo(roomForLearned());
      names.forEach(this::bind);
    }
    reaches.commit();
  }

  private void note(Set<String> changed) {
    List<String> comeOrGone = new ArrayList<>();
    for (String filter : changed) {
      listener.accept(filter);
      if (TopicFilter.isName(filter)) {
        pending.add(filter);
        Optional.ofNullable(topics.get(filter))
            .map(RoutedTopic::reach)
            .filter(reach -> reach.key.filters().contains(filter))
            .ifPresent(reaches::invalidate);
        continue;
      }
      reaches.invalidateAllWith(filter);
      if (Channel.resembles(filter)) {
        catalog.nameOf(filter).ifPresent(pending::add);
      } else if (wildcards.set(filter, table.hasMembers(filter))) {
        comeOrGone.add(filter);
      }
    }
    Wildcards.collectMatches(comeOrGone, topics.navigableKeySet(), pending);
  }

  /** Decides whether a topic is in the table, learned or gone. Room is freed before it is taken. */
  private void sort(String name) {
    RoutedTopic topic = topics.get(name);
    if (topic == null) {
      return;
    }
    if (!catalog.exists(name)) {
      remove(topic);
    } else if (table.has(name)) {
      learned.remove(topic);
    } else if (learned.contains(topic) || !wildcards.matching(name).isEmpty()) {
      learned.add(topic);
    } else {
      remove(topic);
    }
  }

  private void bind(String name) {
    RoutedTopic topic = topics.get(name);
    if (topic != null) {
      TopicRules rules = catalog.rulesOf(name);
      Reach old = topic.reach();
      topic.update(rules, reaches.acquire(keyOf(name, rules)), kernel);
      reaches.release(old);
    } else if (table.has(name) && catalog.exists(name)) {
      RoutedTopic added = add(name);
      added.update(added.rules(), added.reach(), kernel);
    }
  }

  private RoutedTopic add(String name) {
    TopicRules rules = catalog.rulesOf(name);
    RoutedTopic topic = new RoutedTopic(name, rules, reaches.acquire(keyOf(name, rules)));
    topics.put(name, topic);
    return topic;
  }

  private void remove(RoutedTopic topic) {
    topics.remove(topic.name());
    learned.remove(topic);
    topic.removeFrom(kernel);
    reaches.release(topic.reach());
  }

  Reach.Key keyOf(String name, TopicRules rules) {
    List<String> filters = new ArrayList<>(wildcards.matching(name));
    Stream.of(name, Channel.label(rules.channel())).filter(table::hasMembers).forEach(filters::add);
    return new Reach.Key(List.copyOf(filters), filters.isEmpty() ? List.of() : rules.subscribers());
  }

  private int roomForLearned() {
    return Math.max(0, table.limits().topics() - table.topics()) + KEPT_FOR_LEARNED;
  }

  /** A name that was published to since its last turn gets another. */
  private void evictDownTo(int room) {
    for (int spared = 0; learned.size() > room; ) {
      RoutedTopic oldest = learned.getFirst();
      if (oldest.takeUsed() && spared++ < learned.size()) {
        learned.addLast(oldest);
      } else {
        remove(oldest);
      }
    }
  }

  /**
   * The topic, which must exist, for a publish that no program has served. A new one goes into the
   * kernel at the next commit, so that later messages do not overtake those that wait here.
   */
  public RoutedTopic lookUp(String name) {
    RoutedTopic topic = topics.get(name);
    if (topic != null) {
      topic.markUsed();
      return topic;
    }
    evictDownTo(roomForLearned() - 1);
    topic = add(name);
    learned.add(topic);
    pending.add(name);
    return topic;
  }

  /** Any thread may ask. */
  public Optional<RoutedTopic> find(String name) {
    return Optional.ofNullable(topics.get(name));
  }

  public Audience audience(RoutedTopic topic, boolean relayed) {
    Reach reach = topic.reach();
    return (reach.ways != null
            ? reach.ways
            : reaches.resolveNow(reach, keyOf(topic.name(), topic.rules())))
        .of(relayed);
  }

  public Receipts receipts() {
    return receipts;
  }

  /** By name, without the learned ones. */
  public Stream<TopicState> heldTopics() {
    return topics.values().stream()
        .filter(topic -> !learned.contains(topic))
        .map(topic -> TopicState.of(topic, table.standing(topic.name())));
  }

  NavigableMap<String, RoutedTopic> all() {
    return topics;
  }

  Resolver resolver() {
    return reaches.resolver();
  }

  /** Call before the plane is closed, which takes the topics' counts with it. */
  public void leavePlane() {
    topics.values().forEach(RoutedTopic::abandon);
  }

  public SortedSet<String> wildcardsAfter(String text) {
    return wildcards.after(text);
  }

  public int learnedTopics() {
    return learned.size();
  }

  /** Whether some topics' subscribers have found no room, so that the agent serves them. */
  public boolean isOverfull() {
    return reaches.isOverfull();
  }
}
