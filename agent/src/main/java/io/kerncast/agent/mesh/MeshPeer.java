package io.kerncast.agent.mesh;

import static io.kerncast.agent.access.KnownPeers.LEASE_NANOS;

import io.kerncast.agent.subscriptions.GroupMember;
import io.kerncast.agent.subscriptions.GroupMembers;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.LimitReachedException;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.pins.SubscriptionStore;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Another node of the broker, with its interests. One lease covers all of them. */
final class MeshPeer {
  /** The highest that {@code limits.topics} may be. */
  private static final int MAX_TOPICS = 65_536;

  private static final long SILENCE_NANOS = Duration.ofSeconds(3).toNanos();

  private final InetSocketAddress endpoint;
  private final InetSocketAddress via;
  private final SubscriptionTable table;
  private final LeaseTable leases;
  private final SubscriptionStore store;
  private final Subscription subscription;
  private final InterestSet interests = new InterestSet();
  private final Set<String> refused = new HashSet<>();

  /** The interest that each stored member stands for. A member that changes keeps its key. */
  private final Map<SubscriptionStore.Key, String> storedMembers = new HashMap<>();

  /** The interests that the peer has sent since a resync began; null outside a resync. */
  private @Nullable InterestSet resynced;

  private long renewedNanos;
  private boolean heard;
  private boolean lacksGroups;
  private boolean saidBye;
  private long ackedRound;

  MeshPeer(
      InetSocketAddress endpoint,
      InetSocketAddress via,
      SubscriptionTable table,
      LeaseTable leases,
      SubscriptionStore store,
      long nowNanos) {
    this.endpoint = endpoint;
    this.via = via;
    this.table = table;
    this.leases = leases;
    this.store = store;
    renewedNanos = nowNanos;
    subscription = Subscription.ofPeer(via, leases.open(nowNanos + LEASE_NANOS));
  }

  InetSocketAddress endpoint() {
    return endpoint;
  }

  InetSocketAddress via() {
    return via;
  }

  void renew(long nowNanos) {
    heard = true;
    saidBye = false;
    renewedNanos = nowNanos;
    leases.renew(subscription.lease(), nowNanos + LEASE_NANOS);
  }

  /** When the peer was last heard, or else when it became a peer. */
  long lastHeardNanos() {
    return renewedNanos;
  }

  boolean isNew() {
    return !heard;
  }

  boolean isLive(long nowNanos) {
    return heard && isPresent(nowNanos);
  }

  boolean isPresent(long nowNanos) {
    return !saidBye && nowNanos - renewedNanos < SILENCE_NANOS;
  }

  /** Drops all of the peer's interests. Returns false if it had said BYE already. */
  boolean onBye() {
    boolean first = !saidBye;
    saidBye = true;
    heard = false;
    removeAll();
    return first;
  }

  void add(String filter) {
    // Twice the most that a node can have, since stale ones stay until a resync has ended.
    if (interests.names().size() >= 2 * (MAX_TOPICS + GroupMembers.MAX)
        && !interests.names().contains(filter)) {
      return;
    }
    if (resynced != null) {
      resynced.add(filter);
    }
    if (interests.add(filter)) {
      subscribe(filter);
    }
  }

  private void subscribe(String filter) {
    try {
      GroupMember member = GroupMember.parse(filter).orElse(null);
      if (member == null) {
        table.add(filter, endpoint, subscription);
        store.put(
            new SubscriptionStore.Entry(key(filter), via, false, SubscriptionStore.Entry.NO_LEASE));
      } else {
        addMember(member);
      }
      refused.remove(filter);
    } catch (LimitReachedException overALimit) {
      refused.add(filter);
    }
  }

  private void addMember(GroupMember member) throws LimitReachedException {
    table.add(member.filter(), member.endpoint(), termsOf(member));
    storedMembers.put(key(member), member.word());
    store.put(
        new SubscriptionStore.Entry(
            key(member),
            endpoint,
            false,
            SubscriptionStore.Entry.NO_LEASE,
            false,
            false,
            member.source(),
            member.group().id()));
  }

  private void removeMember(GroupMember member) {
    table.remove(member.filter(), member.endpoint(), termsOf(member));
    if (storedMembers.remove(key(member), member.word())) {
      store.remove(key(member));
    }
  }

  private Subscription termsOf(GroupMember member) {
    return member.behind(endpoint.getAddress(), subscription.lease());
  }

  private static SubscriptionStore.Key key(GroupMember member) {
    return new SubscriptionStore.Key(member.filter(), member.endpoint(), true, true);
  }

  void remove(String filter) {
    if (resynced != null) {
      resynced.remove(filter);
    }
    if (interests.remove(filter) && !refused.remove(filter)) {
      GroupMember.parse(filter)
          .ifPresentOrElse(
              this::removeMember,
              () -> {
                table.remove(filter, endpoint, subscription);
                store.remove(key(filter));
              });
    }
  }

  /**
   * Whether the peer's checksum matches. A complete resync first drops the interests it left out.
   */
  boolean agreesWith(PeerMessage.Sum sum) {
    lacksGroups = sum.members().isEmpty();
    InterestSet whole = resynced;
    if (whole != null && whole.matches(sum)) {
      interests.names().stream()
          .filter(filter -> !whole.names().contains(filter))
          .toList()
          .forEach(this::remove);
    }
    resynced = null;
    return interests.matches(sum);
  }

  /** Whether its latest checksum came from a release without queue groups. */
  boolean lacksGroups() {
    return lacksGroups;
  }

  /** The known interests stay in effect until the resync is complete, so it causes no gap. */
  void beginResync() {
    resynced = new InterestSet();
  }

  void onAck(long round) {
    ackedRound = Math.max(ackedRound, round);
  }

  boolean hasAcked(long round) {
    return ackedRound >= round;
  }

  int refusedFilters() {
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
    leases.close(subscription.lease());
  }

  private void removeAll() {
    List.copyOf(interests.names()).forEach(this::remove);
  }

  private SubscriptionStore.Key key(String filter) {
    return new SubscriptionStore.Key(filter, endpoint, true);
  }
}
