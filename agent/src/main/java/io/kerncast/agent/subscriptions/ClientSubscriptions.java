package io.kerncast.agent.subscriptions;

import io.kerncast.bpf.pins.Journal;
import io.kerncast.client.wire.RequestException;
import java.net.InetSocketAddress;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;

/** The subscriptions that clients made over UDP, kept in the journal as well as the table. */
public final class ClientSubscriptions {
  private final SubscriptionTable table;
  private final Leases leases;
  private final Journal journal;
  private final Map<InetSocketAddress, Map<String, Claim>> byClient = new HashMap<>();
  private final Deadlines<Journal.Key> ends = new Deadlines<>();

  public ClientSubscriptions(SubscriptionTable table, Leases leases, Journal journal) {
    this.table = table;
    this.leases = leases;
    this.journal = journal;
  }

  /** Subscribes, or replaces the terms of the client's subscription to the topic. */
  public void subscribe(Journal.Entry terms) throws RequestException {
    Journal.Key key = terms.key();
    Claim old = byClient.getOrDefault(key.subscriber(), Map.of()).get(key.topic());
    boolean leased = terms.leaseEndNanos() != Journal.Entry.NO_LEASE;
    if (old == null
        || !terms.via().equals(old.via())
        || terms.translated() != old.translated()
        || leased != (old.lease() != Leases.NONE)) {
      int lease = leased ? leases.open(terms.leaseEndNanos()) : Leases.NONE;
      Claim claim = new Claim(Claim.Kind.CLIENT, terms.via(), terms.translated(), lease);
      try {
        table.add(key.topic(), key.subscriber(), claim);
      } catch (RequestException e) {
        leases.close(lease);
        throw e;
      }
      byClient
          .computeIfAbsent(key.subscriber(), _ -> HashMap.newHashMap(1))
          .put(key.topic(), claim);
      if (old != null) {
        drop(key, old);
      }
    } else if (leased) {
      leases.renew(old.lease(), terms.leaseEndNanos());
    }
    if (leased) {
      ends.set(key, terms.leaseEndNanos());
    }
    journal.put(terms);
  }

  public void unsubscribe(String topic, InetSocketAddress client) {
    Map<String, Claim> claims = byClient.get(client);
    Claim claim = claims == null ? null : claims.remove(topic);
    if (claims == null || claim == null) {
      return;
    }
    if (claims.isEmpty()) {
      byClient.remove(client);
    }
    Journal.Key key = new Journal.Key(topic, client, false);
    drop(key, claim);
    journal.remove(key);
  }

  public boolean has(InetSocketAddress client) {
    return byClient.containsKey(client);
  }

  /** Ends all of a client's subscriptions, and says how many there were. */
  public int evict(InetSocketAddress client) {
    List<String> topics = List.copyOf(byClient.getOrDefault(client, Map.of()).keySet());
    topics.forEach(topic -> unsubscribe(topic, client));
    return topics.size();
  }

  public int evictIf(Predicate<InetSocketAddress> condition) {
    return byClient.keySet().stream().filter(condition).toList().stream()
        .mapToInt(this::evict)
        .sum();
  }

  /** Ends the subscriptions whose lease is over, and says how many there were. */
  public int expire(long nowNanos) {
    List<Journal.Key> due = ends.takeDue(nowNanos);
    due.forEach(key -> unsubscribe(key.topic(), key.subscriber()));
    return due.size();
  }

  private void drop(Journal.Key key, Claim claim) {
    table.remove(key.topic(), key.subscriber(), claim);
    leases.close(claim.lease());
    ends.clear(key);
  }
}
