package io.kerncast.agent.subscriptions;

import io.kerncast.crds.Limits;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Predicate;

/**
 * Holds every subscription on this node, by name, channel or filter, and enforces the broker's
 * limits. All three count as topics here. A topic stays while it has a subscriber or a {@link
 * Holder}. Resources are charged to their namespace, and may use the {@link NamespaceReserve}.
 */
public final class SubscriptionTable {
  /** Resources may take this many topics beyond a limit that clients have used up. */
  private static final int RESERVED_FOR_RESOURCES = 4096;

  /** Something that keeps a topic in the table without subscribing to it. */
  public enum Holder {
    TOPIC,
    SUBSCRIBER,
    REGISTRATION
  }

  /** Whether a Topic resource, a REGISTER or a SUBSCRIBE names a topic. */
  public record TopicUsage(boolean declared, boolean registered, boolean hasClients) {}

  private static final class Entry {
    final int[] holds = new int[Holder.values().length];
    final Map<InetSocketAddress, List<Subscription>> subscriptionsByEndpoint =
        LinkedHashMap.newLinkedHashMap(1);
    int peers;

    @SuppressWarnings("EnumOrdinal") // a table of counts by kind
    void changeHolds(Holder holder, int by) {
      holds[holder.ordinal()] += by;
    }

    @SuppressWarnings("EnumOrdinal")
    boolean isHeldBy(Holder holder) {
      return holds[holder.ordinal()] > 0;
    }

    boolean has(Predicate<Subscription> kind) {
      return subscriptionsByEndpoint.values().stream().anyMatch(own -> own.stream().anyMatch(kind));
    }

    boolean isDeclared() {
      return isHeldBy(Holder.TOPIC) || isHeldBy(Holder.SUBSCRIBER);
    }

    boolean isUnused() {
      return subscriptionsByEndpoint.isEmpty()
          && Arrays.stream(holds).allMatch(count -> count == 0);
    }
  }

  private final Map<String, Entry> topics = new HashMap<>();
  private final NamespaceUsage namespaces = new NamespaceUsage();
  private final Entry absent = new Entry();
  private Set<String> changed = new LinkedHashSet<>();
  private Limits limits =
      new Limits(Integer.MAX_VALUE, Integer.MAX_VALUE, Integer.MAX_VALUE, Integer.MAX_VALUE);
  private int subscriptions;
  private int declared;
  private long capacityVersion;

  /** Sets the limits; a new table has none. Lower limits refuse additions, but remove nothing. */
  public void setLimits(Limits limits) {
    this.limits = limits;
    capacityVersion++;
  }

  /** The most topics that the table takes under these limits. */
  public static int maxTopics(Limits limits) {
    return limits.topics() + RESERVED_FOR_RESOURCES + NamespaceReserve.size(limits.topics());
  }

  /** The most subscriptions that the table takes under these limits. */
  public static int maxSubscriptions(Limits limits) {
    return limits.subscriptions() + NamespaceReserve.size(limits.subscriptions());
  }

  /** Holds a topic for a client. */
  public void hold(String topic, Holder holder) throws LimitReachedException {
    checkRoomForTopic(topic);
    entryFor(topic).changeHolds(holder, 1);
    changed.add(topic);
  }

  /** Holds a topic for a resource. */
  public void hold(String topic, Holder holder, String namespace) throws LimitReachedException {
    if (!find(topic).isDeclared()) {
      LimitReachedException.check(
          declared, limits.topics(), "topics", namespace, namespaces::topics);
      if (!has(topic)) {
        LimitReachedException.check(
            topics.size() - RESERVED_FOR_RESOURCES,
            limits.topics(),
            "topics",
            namespace,
            namespaces::topics);
      }
      declared++;
      // A peer's interest in the topic may have been refused, and may fit now.
      capacityVersion++;
    }
    entryFor(topic).changeHolds(holder, 1);
    namespaces.change(namespace, topic, 1, 0);
    changed.add(topic);
  }

  public void release(String topic, Holder holder) {
    Entry entry = topics.get(topic);
    if (entry != null) {
      entry.changeHolds(holder, -1);
      declared -= holder != Holder.REGISTRATION && !entry.isDeclared() ? 1 : 0;
      onRemoval(topic, entry);
    }
  }

  public void release(String topic, Holder holder, String namespace) {
    namespaces.change(namespace, topic, -1, 0);
    release(topic, holder);
  }

  /** Adds the subscription of a client or a peer. */
  public void add(String topic, InetSocketAddress endpoint, Subscription subscription)
      throws LimitReachedException {
    if (!find(topic).subscriptionsByEndpoint.containsKey(endpoint)) {
      boolean peer = subscription.kind() == Subscription.Kind.PEER;
      if (subscriptions >= limits.subscriptions()) {
        LimitReachedException.check(
            subscriptions - (peer ? reserveForPeers(topic) : 0),
            limits.subscriptions(),
            "subscriptions");
      }
      // A queue group's member at a peer has passed this limit there, and has been told so.
      if (!peer && subscription.kind() != Subscription.Kind.ADDRESS) {
        LimitReachedException.check(
            subscribers(topic), limits.subscribersPerTopic(), "subscribersPerTopic");
      }
    }
    checkRoomForTopic(topic);
    insert(topic, endpoint, subscription);
  }

  /**
   * A namespace that has little must also get its messages to the pods that it has on other nodes.
   */
  private int reserveForPeers(String topic) {
    return namespaces.subscribersOf(topic).keySet().stream()
        .filter(
            namespace ->
                namespaces.topics().getOrDefault(namespace, 0)
                    <= NamespaceReserve.share(limits.topics()))
        .mapToInt(
            namespace ->
                NamespaceReserve.roomFor(
                    namespaces.subscriptions().getOrDefault(namespace, 0), limits.subscriptions()))
        .max()
        .orElse(0);
  }

  /** Adds the subscription of a resource, which must hold the topic. */
  public void add(
      String topic, InetSocketAddress endpoint, Subscription subscription, String namespace)
      throws LimitReachedException {
    if (!find(topic).subscriptionsByEndpoint.containsKey(endpoint)) {
      LimitReachedException.check(
          subscriptions,
          limits.subscriptions(),
          "subscriptions",
          namespace,
          namespaces::subscriptions);
      LimitReachedException.check(
          subscribers(topic),
          limits.subscribersPerTopic(),
          "subscribersPerTopic",
          namespace,
          () -> namespaces.subscribersOf(topic));
    }
    insert(topic, endpoint, subscription);
    namespaces.change(namespace, topic, 0, 1);
  }

  private void insert(String topic, InetSocketAddress endpoint, Subscription subscription) {
    Entry entry = entryFor(topic);
    boolean isNew = !entry.subscriptionsByEndpoint.containsKey(endpoint);
    entry
        .subscriptionsByEndpoint
        .computeIfAbsent(endpoint, _ -> new ArrayList<>(1))
        .add(subscription);
    subscriptions += isNew ? 1 : 0;
    entry.peers += subscription.kind() == Subscription.Kind.PEER ? 1 : 0;
    changed.add(topic);
  }

  public void remove(
      String topic, InetSocketAddress endpoint, Subscription subscription, String namespace) {
    namespaces.change(namespace, topic, 0, -1);
    remove(topic, endpoint, subscription);
  }

  public void remove(String topic, InetSocketAddress endpoint, Subscription subscription) {
    Entry entry = topics.get(topic);
    List<Subscription> ofEndpoint =
        entry == null ? null : entry.subscriptionsByEndpoint.get(endpoint);
    if (entry == null || ofEndpoint == null || !ofEndpoint.remove(subscription)) {
      return;
    }
    entry.peers -= subscription.kind() == Subscription.Kind.PEER ? 1 : 0;
    if (ofEndpoint.isEmpty()) {
      entry.subscriptionsByEndpoint.remove(endpoint);
      subscriptions--;
    }
    onRemoval(topic, entry);
  }

  /** The endpoints that have subscribed to one of the filters, and are allowed. */
  public MergedSubscribers mergedSubscribers(List<String> filters, Predicate<InetAddress> allowed) {
    return MergedSubscribers.of(
        filters.stream().map(filter -> find(filter).subscriptionsByEndpoint).toList(), allowed);
  }

  public boolean has(String filter) {
    return topics.containsKey(filter);
  }

  public boolean hasSubscribers(String filter) {
    return !find(filter).subscriptionsByEndpoint.isEmpty();
  }

  /** The number of endpoints that have subscribed to the filter, not counting peers. */
  public int subscribers(String filter) {
    return find(filter).subscriptionsByEndpoint.size() - find(filter).peers;
  }

  public int peers(String filter) {
    return find(filter).peers;
  }

  /** Whether this node needs the publishes that its peers get. */
  public boolean hasLocalSubscribers(String filter) {
    return find(filter).has(Subscription::isLocal);
  }

  public TopicUsage usage(String name) {
    Entry entry = find(name);
    return new TopicUsage(
        entry.isHeldBy(Holder.TOPIC),
        entry.isHeldBy(Holder.REGISTRATION),
        entry.has(subscription -> subscription.kind() == Subscription.Kind.CLIENT));
  }

  private Entry find(String filter) {
    return topics.getOrDefault(filter, absent);
  }

  public Set<String> filters() {
    return Collections.unmodifiableSet(topics.keySet());
  }

  public Limits limits() {
    return limits;
  }

  /** Has the routes of these filters written again. */
  public void markChanged(Collection<String> filters) {
    changed.addAll(filters);
  }

  /** A view of what {@link #takeChanged} would return. */
  public Set<String> peekChanged() {
    return Collections.unmodifiableSet(changed);
  }

  /** The topics that have changed since the last call. */
  public Set<String> takeChanged() {
    if (changed.isEmpty()) {
      return Set.of();
    }
    Set<String> taken = changed;
    changed = new LinkedHashSet<>();
    return taken;
  }

  public int topics() {
    return topics.size();
  }

  public int subscriptions() {
    return subscriptions;
  }

  /** Changes whenever capacity is freed, so that callers know when to retry what was refused. */
  public long capacityVersion() {
    return capacityVersion;
  }

  private void checkRoomForTopic(String topic) throws LimitReachedException {
    if (!has(topic)) {
      LimitReachedException.check(topics.size(), limits.topics(), "topics");
    }
  }

  private Entry entryFor(String topic) {
    return topics.computeIfAbsent(topic, _ -> new Entry());
  }

  private void onRemoval(String topic, Entry entry) {
    if (entry.isUnused()) {
      topics.remove(topic);
    }
    changed.add(topic);
    capacityVersion++;
  }
}
