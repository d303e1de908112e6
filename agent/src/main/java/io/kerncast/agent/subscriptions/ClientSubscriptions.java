package io.kerncast.agent.subscriptions;

import io.kerncast.bpf.pins.Journal;
import io.kerncast.bpf.plane.Form;
import io.kerncast.bpf.plane.Role;
import io.kerncast.client.wire.Channel;
import io.kerncast.client.wire.RequestException;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/** The subscriptions that clients made over UDP, kept in the journal as well as the table. */
public final class ClientSubscriptions {
  private record Held(Claim claim, boolean proven) {}

  /**
   * Filters overlap, and an endpoint has one entry in a route. So the kernel has one lease for all
   * of a client's leased subscriptions, which outlasts each; the agent ends them one by one.
   */
  private static final class Client {
    final Map<String, Held> subscriptions = HashMap.newHashMap(1);
    int lease = Leases.NONE;
  }

  private final SubscriptionTable table;
  private final Leases leases;
  private final Journal journal;
  private final SourceQuota quota;
  private final Map<InetSocketAddress, Client> clients = new HashMap<>();
  private final Deadlines<Journal.Key> ends = new Deadlines<>();

  public ClientSubscriptions(
      SubscriptionTable table, Leases leases, Journal journal, SourceQuota quota) {
    this.table = table;
    this.leases = leases;
    this.journal = journal;
    this.quota = quota;
  }

  /** Subscribes, or replaces the terms of the client's subscription to the filter. */
  public void subscribe(Journal.Entry terms) throws RequestException {
    Journal.Key key = terms.key();
    Client client = clients.computeIfAbsent(key.subscriber(), _ -> new Client());
    try {
      claim(client, terms);
    } finally {
      forgetIfIdle(key.subscriber(), client);
    }
    if (terms.leaseEndNanos() == Journal.Entry.NO_LEASE) {
      ends.clear(key);
    } else {
      ends.set(key, terms.leaseEndNanos());
      leases.renew(
          client.lease,
          client.subscriptions.size() == 1
              ? terms.leaseEndNanos()
              : Math.max(terms.leaseEndNanos(), leases.endOf(client.lease)));
    }
    journal.put(terms);
  }

  private void claim(Client client, Journal.Entry terms) throws RequestException {
    Journal.Key key = terms.key();
    boolean leased = terms.leaseEndNanos() != Journal.Entry.NO_LEASE;
    if (leased && client.lease == Leases.NONE) {
      client.lease = leases.open(terms.leaseEndNanos());
    }
    Claim claim =
        new Claim(
            Claim.Kind.CLIENT,
            terms.via(),
            terms.translated(),
            leased ? client.lease : Leases.NONE,
            Channel.resembles(key.topic()) ? Form.CHANNEL : Form.NAME,
            terms.bridge() ? Role.BRIDGE : Role.PLAIN,
            null);
    Held old = client.subscriptions.get(key.topic());
    if (old == null) {
      quota.requireRoom(key.subscriber().getAddress());
      table.add(key.topic(), key.subscriber(), claim);
      quota.take(key.subscriber().getAddress());
    } else if (!claim.equals(old.claim())) {
      table.add(key.topic(), key.subscriber(), claim);
      table.remove(key.topic(), key.subscriber(), old.claim());
    } else {
      claim = old.claim();
    }
    client.subscriptions.put(key.topic(), new Held(claim, terms.proven()));
  }

  public void unsubscribe(String filter, InetSocketAddress endpoint) {
    Client client = clients.get(endpoint);
    Held held = client == null ? null : client.subscriptions.remove(filter);
    if (client == null || held == null) {
      return;
    }
    Journal.Key key = new Journal.Key(filter, endpoint, false);
    table.remove(filter, endpoint, held.claim());
    quota.giveBack(endpoint.getAddress());
    ends.clear(key);
    journal.remove(key);
    forgetIfIdle(endpoint, client);
  }

  private void forgetIfIdle(InetSocketAddress endpoint, Client client) {
    if (client.subscriptions.isEmpty()) {
      clients.remove(endpoint);
      leases.close(client.lease);
    }
  }

  public boolean has(InetSocketAddress endpoint) {
    return clients.containsKey(endpoint);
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
    List<Journal.Key> unproven = new ArrayList<>();
    clients.forEach(
        (endpoint, client) ->
            client.subscriptions.forEach(
                (filter, held) -> {
                  if (!held.proven()) {
                    unproven.add(new Journal.Key(filter, endpoint, false));
                  }
                }));
    return end(unproven);
  }

  /** Ends the subscriptions whose lease is over, and says how many there were. */
  public int expire(long nowNanos) {
    return end(ends.takeDue(nowNanos));
  }

  private int end(List<Journal.Key> keys) {
    keys.forEach(key -> unsubscribe(key.topic(), key.subscriber()));
    return keys.size();
  }
}
