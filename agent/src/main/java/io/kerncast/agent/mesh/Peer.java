package io.kerncast.agent.mesh;

import static io.kerncast.agent.access.KnownPeers.LEASE_NANOS;

import io.kerncast.agent.subscriptions.Claim;
import io.kerncast.agent.subscriptions.Leases;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.pins.Journal;
import io.kerncast.client.wire.RequestException;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Another node, and the names, channels and filters that it has asked this one for. One lease
 * covers them all.
 */
final class Peer {
  /** The highest that {@code limits.topics} may be. */
  private static final int MAX_TOPICS = 65_536;

  private static final long SILENCE_NANOS = Duration.ofSeconds(3).toNanos();

  private final InetSocketAddress endpoint;
  private final InetSocketAddress via;
  private final SubscriptionTable table;
  private final Leases leases;
  private final Journal journal;
  private final Claim claim;
  private final TopicSet needs = new TopicSet();
  private final Set<String> refused = new HashSet<>();

  /** What it has named since it was asked for everything. */
  private @Nullable TopicSet retold;

  private long renewedNanos;
  private boolean heard;
  private boolean disowned;
  private long confirmedRound;

  Peer(
      InetSocketAddress endpoint,
      InetSocketAddress via,
      SubscriptionTable table,
      Leases leases,
      Journal journal,
      long nowNanos) {
    this.endpoint = endpoint;
    this.via = via;
    this.table = table;
    this.leases = leases;
    this.journal = journal;
    renewedNanos = nowNanos;
    claim = Claim.ofPeer(via, leases.open(nowNanos + LEASE_NANOS));
  }

  InetSocketAddress endpoint() {
    return endpoint;
  }

  InetSocketAddress via() {
    return via;
  }

  void renew(long nowNanos) {
    heard = true;
    disowned = false;
    renewedNanos = nowNanos;
    leases.renew(claim.lease(), nowNanos + LEASE_NANOS);
  }

  boolean isUnheard() {
    return !heard;
  }

  boolean isLive(long nowNanos) {
    return heard && nowNanos - renewedNanos < SILENCE_NANOS;
  }

  /** Drops all that it needed. Returns whether this is news. */
  boolean disown() {
    boolean news = !disowned;
    disowned = true;
    heard = false;
    removeAll();
    return news;
  }

  void add(String topic) {
    // A node has at most so many. Stale ones may fill the room until a retelling has swept them.
    if (needs.names().size() >= 2 * MAX_TOPICS && !needs.names().contains(topic)) {
      return;
    }
    if (retold != null) {
      retold.add(topic);
    }
    if (needs.add(topic)) {
      subscribe(topic);
    }
  }

  private void subscribe(String topic) {
    try {
      table.add(topic, endpoint, claim);
      journal.put(new Journal.Entry(key(topic), via, false, Journal.Entry.NO_LEASE));
      refused.remove(topic);
    } catch (RequestException overALimit) {
      refused.add(topic);
    }
  }

  void remove(String topic) {
    if (retold != null) {
      retold.remove(topic);
    }
    if (needs.remove(topic) && !refused.remove(topic)) {
      table.remove(topic, endpoint, claim);
      journal.remove(key(topic));
    }
  }

  /** Whether its needs are known exactly. Those that a whole retelling left out are dropped. */
  boolean agreesWith(long checksum) {
    TopicSet whole = retold;
    if (whole != null && whole.checksum() == checksum) {
      needs.names().stream()
          .filter(topic -> !whole.names().contains(topic))
          .toList()
          .forEach(this::remove);
    }
    retold = null;
    return needs.checksum() == checksum;
  }

  /** What is known stays in effect until the retelling is whole, so a repair opens no gap. */
  void expectRetelling() {
    retold = new TopicSet();
  }

  void confirm(long round) {
    confirmedRound = Math.max(confirmedRound, round);
  }

  boolean hasConfirmed(long round) {
    return confirmedRound >= round;
  }

  int refusedTopics() {
    return refused.size();
  }

  void retryRefused() {
    List.copyOf(refused).forEach(this::subscribe);
  }

  void expire(long nowNanos) {
    if (nowNanos - renewedNanos > LEASE_NANOS) {
      removeAll();
    }
  }

  void leave() {
    removeAll();
    leases.close(claim.lease());
  }

  private void removeAll() {
    List.copyOf(needs.names()).forEach(this::remove);
  }

  private Journal.Key key(String topic) {
    return new Journal.Key(topic, endpoint, true);
  }
}
