package io.kerncast.agent.subscriptions;

import static java.util.stream.Collectors.toSet;

import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.bpf.pins.SubscriptionStore;
import io.kerncast.client.wire.Channel;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.function.Predicate;

/** Manages the subscriptions that clients make over UDP, and stores them for the next agent. */
public final class ClientSubscriptions {
  /** Is told when a client gains or loses a filter, or changes its terms. */
  public interface Listener {
    void onChanged(InetSocketAddress client, String filter);
  }

  private record Held(Subscription subscription, boolean proven) {
    boolean isGrouped() {
      return subscription.group() != null;
    }
  }

  /**
   * An endpoint has one entry in a route, even if several of its filters match. So the kernel has
   * one lease for the client, which ends with its last subscription. The agent ends the others.
   */
  private static final class Client {
    final Map<String, Held> subscriptions = HashMap.newHashMap(1);
    int lease = LeaseTable.NONE;
    int grouped;
  }

  private final SubscriptionTable table;
  private final LeaseTable leases;
  private final SubscriptionStore store;
  private final SourceQuota quota;
  private final Map<InetSocketAddress, Client> clients = new HashMap<>();
  private final Map<InetSocketAddress, Subscription> serviceClients = new HashMap<>();
  private final Deadlines<SubscriptionStore.Key> ends = new Deadlines<>();

  private final GroupMembers members = new GroupMembers();
  private Listener listener = (_, _) -> {};

  public ClientSubscriptions(
      SubscriptionTable table, LeaseTable leases, SubscriptionStore store, SourceQuota quota) {
    this.table = table;
    this.leases = leases;
    this.store = store;
    this.quota = quota;
  }

  public GroupMembers groupMembers() {
    return members;
  }

  public void setListener(Listener listener) {
    this.listener = listener;
  }

  /** Subscribes, or replaces the terms of the client's subscription to the filter. */
  public void subscribe(SubscriptionRequest request) throws LimitReachedException {
    SubscriptionStore.Key key =
        new SubscriptionStore.Key(request.filter(), request.client(), false);
    Client client = clients.computeIfAbsent(request.client(), _ -> new Client());
    try {
      addToTable(client, request);
    } finally {
      forgetIfIdle(request.client(), client);
    }
    if (request.leaseEndNanos().isEmpty()) {
      ends.clear(key);
    } else {
      long end = request.leaseEndNanos().getAsLong();
      ends.set(key, end);
      leases.renew(
          client.lease,
          client.subscriptions.size() == 1 ? end : Math.max(end, leases.endOf(client.lease)));
    }
    QueueGroup group = request.group();
    store.put(
        new SubscriptionStore.Entry(
            storeKey(request.filter(), request.client(), group != null),
            request.via(),
            request.translated(),
            request.leaseEndNanos().orElse(SubscriptionStore.Entry.NO_LEASE),
            request.bridge(),
            request.proven(),
            request.service(),
            group == null ? SubscriptionStore.Entry.NO_GROUP : group.id()));
  }

  private static SubscriptionStore.Key storeKey(
      String filter, InetSocketAddress endpoint, boolean grouped) {
    return new SubscriptionStore.Key(filter, endpoint, false, grouped);
  }

  /** Restores a subscription that an earlier agent has stored. */
  public void restore(SubscriptionStore.Entry stored) throws LimitReachedException {
    subscribe(
        new SubscriptionRequest(
            stored.key().topic(),
            stored.key().subscriber(),
            stored.via(),
            stored.translated(),
            stored.service(),
            stored.leaseEndNanos() == SubscriptionStore.Entry.NO_LEASE
                ? OptionalLong.empty()
                : OptionalLong.of(stored.leaseEndNanos()),
            stored.bridge(),
            stored.proven(),
            stored.key().grouped() ? new QueueGroup(stored.group()) : null));
  }

  private void addToTable(Client client, SubscriptionRequest request) throws LimitReachedException {
    String filter = request.filter();
    InetSocketAddress endpoint = request.client();
    boolean leased = request.leaseEndNanos().isPresent();
    if (leased && client.lease == LeaseTable.NONE) {
      client.lease = leases.open(request.leaseEndNanos().getAsLong());
    }
    Framing framing = Channel.resembles(filter) ? Framing.CHANNEL : Framing.NAME;
    QueueGroup group = request.group();
    Subscription subscription =
        new Subscription(
            Subscription.Kind.CLIENT,
            request.via(),
            request.translated(),
            request.service(),
            leased ? client.lease : LeaseTable.NONE,
            framing,
            request.bridge() ? SubscriberRole.BRIDGE : SubscriberRole.PLAIN,
            group == null ? null : group.key(framing),
            CopyOptions.PLAIN);
    Held old = client.subscriptions.get(filter);
    if (group != null && (old == null || !old.isGrouped())) {
      members.requireCapacity();
    }
    if (old == null) {
      quota.requireCapacity(endpoint.getAddress());
      table.add(filter, endpoint, subscription);
      quota.take(endpoint.getAddress());
    } else if (!subscription.equals(old.subscription())) {
      table.add(filter, endpoint, subscription);
      table.remove(filter, endpoint, old.subscription());
    } else {
      subscription = old.subscription();
    }
    client.subscriptions.put(filter, new Held(subscription, request.proven()));
    if (group == null) {
      members.remove(filter, endpoint);
    } else {
      members.put(group, request, subscription);
    }
    client.grouped += (group != null ? 1 : 0) - (old != null && old.isGrouped() ? 1 : 0);
    boolean regrouped = old != null && old.isGrouped() != (group != null);
    if (regrouped) {
      store.remove(storeKey(filter, endpoint, group == null));
    }
    if (old == null || regrouped || old.subscription().role() != subscription.role()) {
      listener.onChanged(endpoint, filter);
    }
    if (subscription.service() == null) {
      serviceClients.remove(endpoint);
    } else {
      serviceClients.put(endpoint, subscription);
    }
  }

  public void unsubscribe(String filter, InetSocketAddress endpoint) {
    Client client = clients.get(endpoint);
    Held held = client == null ? null : client.subscriptions.remove(filter);
    if (client == null || held == null) {
      return;
    }
    SubscriptionStore.Key key = new SubscriptionStore.Key(filter, endpoint, false);
    table.remove(filter, endpoint, held.subscription());
    client.grouped -= held.isGrouped() ? 1 : 0;
    quota.release(endpoint.getAddress());
    ends.clear(key);
    store.remove(storeKey(filter, endpoint, held.isGrouped()));
    members.remove(filter, endpoint);
    listener.onChanged(endpoint, filter);
    forgetIfIdle(endpoint, client);
  }

  private void forgetIfIdle(InetSocketAddress endpoint, Client client) {
    if (client.subscriptions.isEmpty()) {
      clients.remove(endpoint);
      serviceClients.remove(endpoint);
      leases.close(client.lease);
    }
  }

  /** The pods whose latest subscription was made at a Service, each with that subscription. */
  public Map<InetSocketAddress, Subscription> serviceClients() {
    return Collections.unmodifiableMap(serviceClients);
  }

  public boolean has(InetSocketAddress endpoint) {
    return clients.containsKey(endpoint);
  }

  /** The filters whose every message the client gets, which leaves out those of queue groups. */
  public Set<String> filtersOf(InetSocketAddress endpoint) {
    Client client = clients.get(endpoint);
    if (client == null) {
      return Set.of();
    }
    return client.grouped == 0
        ? Collections.unmodifiableSet(client.subscriptions.keySet())
        : filtersOf(client, held -> !held.isGrouped());
  }

  private static Set<String> filtersOf(Client client, Predicate<Held> which) {
    return client.subscriptions.entrySet().stream()
        .filter(each -> which.test(each.getValue()))
        .map(Map.Entry::getKey)
        .collect(toSet());
  }

  /** The filters that the client has as a bridge. */
  public Set<String> bridgeFiltersOf(InetSocketAddress endpoint) {
    Client client = clients.get(endpoint);
    return client == null
        ? Set.of()
        : filtersOf(client, held -> held.subscription().role() == SubscriberRole.BRIDGE);
  }

  /** Ends all of a client's subscriptions, and says how many there were. */
  public int evict(InetSocketAddress endpoint) {
    Client client = clients.get(endpoint);
    List<String> filters = client == null ? List.of() : List.copyOf(client.subscriptions.keySet());
    filters.forEach(filter -> unsubscribe(filter, endpoint));
    return filters.size();
  }

  public int evictIf(Predicate<InetSocketAddress> condition) {
    return clients.keySet().stream().filter(condition).toList().stream()
        .mapToInt(this::evict)
        .sum();
  }

  /** Ends the subscriptions that came without a cookie, and says how many there were. */
  public int evictUnproven() {
    List<SubscriptionStore.Key> unproven = new ArrayList<>();
    clients.forEach(
        (endpoint, client) ->
            client.subscriptions.forEach(
                (filter, held) -> {
                  if (!held.proven()) {
                    unproven.add(new SubscriptionStore.Key(filter, endpoint, false));
                  }
                }));
    return end(unproven);
  }

  /** Ends the subscriptions whose lease is over, and says how many there were. */
  public int expire(long nowNanos) {
    return end(ends.takeDue(nowNanos));
  }

  private int end(List<SubscriptionStore.Key> keys) {
    keys.forEach(key -> unsubscribe(key.topic(), key.subscriber()));
    return keys.size();
  }
}
