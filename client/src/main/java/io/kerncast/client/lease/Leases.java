package io.kerncast.client.lease;

import io.kerncast.client.net.Numbers;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.TopicName;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one socket's subscriptions in effect at the broker, by retrying and renewing them.
 *
 * <p>An ERROR does not name its request, so it is attributed only when exactly one request can
 * still be answered. Otherwise the requests in flight are retried one at a time. A barrier goes
 * first: a harmless UNSUBSCRIBE, whose acknowledgement shows that all earlier errors have arrived.
 */
public final class Leases {
  /** Long enough to outlast an agent's upgrade, during which renewals go unanswered. */
  static final int LEASE_SECONDS = 300;

  static final int MAX_IN_FLIGHT = 64;

  /** A SUBACK may wait half a second for the broker's other nodes. */
  private static final long RETRY_NANOS = Duration.ofMillis(600).toNanos();

  private static final long OUTAGE_NANOS = Duration.ofSeconds(1).toNanos();
  private static final long SHORTEST_ROUND_NANOS = Duration.ofSeconds(5).toNanos();
  private static final long LONGEST_ROUND_NANOS = Duration.ofSeconds(LEASE_SECONDS / 3).toNanos();
  private static final long RENEWAL_SPACING_NANOS = Duration.ofMillis(10).toNanos();
  private static final int UNSUBSCRIBE_TRIES = 5;
  private static final long NEVER = Long.MAX_VALUE;

  /** The broker's decision on a subscription. */
  public sealed interface Outcome {}

  public record Granted(String filter) implements Outcome {}

  /**
   * The broker has refused a filter. A renewal is tried again in the next round; a first request is
   * not.
   */
  public record Refused(String filter, Reply.Failure failure, boolean renewal) implements Outcome {}

  private static final class Lease {
    final String filter;
    boolean wanted;
    boolean sentSubscribe;
    long sentNanos;
    int unsubscribes;

    Lease(String filter) {
      this.filter = filter;
    }
  }

  private final boolean bridge;
  private final String group;
  private final Runnable onOutage;
  private final Consumer<Request> toBroker;
  private final Map<String, Lease> leases = new HashMap<>();

  /** In the order of their renewal. */
  private final Set<Lease> granted = new LinkedHashSet<>();

  // A lease is in at most one of these.
  private final Set<Lease> due = new LinkedHashSet<>();
  private final Set<Lease> toRetrySingly = new LinkedHashSet<>();
  private final Set<Lease> inFlight = new LinkedHashSet<>();

  private String cookie = "";
  private boolean mayGetStaleReplies;
  private boolean retryingSingly;
  private @Nullable Lease barrier;
  private long barriers;
  private long renewedNanos;
  private long unansweredSince = NEVER;
  private boolean outage;

  public Leases(boolean bridge, Consumer<Request> toBroker) {
    this(bridge, "", toBroker, () -> {});
  }

  /** {@code group} is the queue group that all filters join, or empty. */
  public Leases(boolean bridge, String group, Consumer<Request> toBroker, Runnable onOutage) {
    this.group = group;
    this.onOutage = onOutage;
    this.bridge = bridge;
    this.toBroker = toBroker;
  }

  public void add(String filter) {
    Lease lease = leases.computeIfAbsent(filter, Lease::new);
    lease.wanted = true;
    enqueue(lease);
  }

  public void remove(String filter) {
    Lease lease = leases.get(filter);
    if (lease != null) {
      lease.wanted = false;
      lease.unsubscribes = 0;
      granted.remove(lease);
      enqueue(lease);
    }
  }

  /** Forgets all leases, and returns the requests that would end them at the broker. */
  public List<Request> clear() {
    List<Request> unsubscribes =
        leases.keySet().stream().<Request>map(Request.Unsubscribe::new).toList();
    leases.clear();
    List.of(granted, due, toRetrySingly, inFlight).forEach(Set::clear);
    return unsubscribes;
  }

  /**
   * Notes that the broker may have lost its subscriptions. All are renewed once it answers again.
   */
  public void onBrokerUnreachable() {
    outage = true;
  }

  public boolean hasGranted() {
    return !granted.isEmpty();
  }

  public Optional<Outcome> onReply(Reply reply, long now) {
    unansweredSince = NEVER;
    if (outage) {
      outage = false;
      granted.forEach(this::enqueue);
    }
    if (reply instanceof Reply.Subscribed answer) {
      return onAcknowledged(answer.topic(), true, now);
    }
    if (reply instanceof Reply.Unsubscribed answer) {
      return onAcknowledged(answer.topic(), false, now);
    }
    if (reply instanceof Reply.Failure failure) {
      return onFailure(failure);
    }
    if (reply instanceof Reply.Cookie fresh && !fresh.cookie().equals(cookie)) {
      cookie = fresh.cookie();
      mayGetStaleReplies |= inFlight.size() > 1;
      List<Lease> later = List.copyOf(due);
      due.clear();
      due.addAll(inFlight);
      due.addAll(later);
      inFlight.clear();
    }
    return Optional.empty();
  }

  private Optional<Outcome> onAcknowledged(String filter, boolean subscribed, long now) {
    Lease lease = leases.get(filter);
    if (lease == null || lease.sentSubscribe != subscribed) {
      return Optional.empty();
    }
    if (lease.equals(barrier) && inFlight.size() == 1 && inFlight.contains(lease)) {
      mayGetStaleReplies = false;
    }
    inFlight.remove(lease);
    toRetrySingly.remove(lease);
    due.remove(lease);
    if (lease.wanted != subscribed) {
      due.add(lease);
    } else if (!subscribed) {
      leases.remove(filter);
    } else if (granted.add(lease)) {
      if (granted.size() == 1) {
        renewedNanos = now;
      }
      return Optional.of(new Granted(filter));
    }
    return Optional.empty();
  }

  private Optional<Outcome> onFailure(Reply.Failure failure) {
    if (mayGetStaleReplies || inFlight.size() != 1 || !first(inFlight).sentSubscribe) {
      mayGetStaleReplies = true;
      inFlight.stream().filter(lease -> lease.sentSubscribe).forEach(toRetrySingly::add);
      inFlight.removeAll(toRetrySingly);
      return Optional.empty();
    }
    Lease lease = removeFirst(inFlight);
    if (!lease.wanted) {
      due.add(lease);
      return Optional.empty();
    }
    boolean renewal = granted.contains(lease);
    if (!renewal) {
      leases.remove(lease.filter);
    }
    return Optional.of(new Refused(lease.filter, failure, renewal));
  }

  /** Sends what is due, and returns when to call again if nothing happens before. */
  public long tick(long now) {
    while (!inFlight.isEmpty() && now - first(inFlight).sentNanos >= RETRY_NANOS) {
      Lease lease = removeFirst(inFlight);
      mayGetStaleReplies = true;
      if (now - unansweredSince >= OUTAGE_NANOS) {
        outage = true;
        onOutage.run();
      }
      if (!lease.wanted && lease.unsubscribes >= UNSUBSCRIBE_TRIES) {
        leases.remove(lease.filter);
      } else {
        due.add(lease);
      }
    }
    // A slow handler makes ticks rare, so each tick sends all renewals that fell due since the
    // last.
    renewedNanos = Math.max(renewedNanos, now - roundNanos());
    while (now >= renewalNanos()) {
      renewedNanos = renewalNanos();
      Lease oldest = removeFirst(granted);
      granted.add(oldest);
      enqueue(oldest);
    }
    if (!toRetrySingly.isEmpty() && inFlight.isEmpty()) {
      send(mayGetStaleReplies ? newBarrier() : removeFirst(toRetrySingly), now);
      retryingSingly = true;
    }
    retryingSingly &= !inFlight.isEmpty();
    while (!retryingSingly
        && toRetrySingly.isEmpty()
        && !due.isEmpty()
        && inFlight.size() < MAX_IN_FLIGHT) {
      send(removeFirst(due), now);
    }
    long retry = inFlight.isEmpty() ? NEVER : first(inFlight).sentNanos + RETRY_NANOS;
    return Math.min(retry, renewalNanos());
  }

  private static Lease first(Set<Lease> ordered) {
    return ordered.iterator().next();
  }

  private static Lease removeFirst(Set<Lease> ordered) {
    Lease first = first(ordered);
    ordered.remove(first);
    return first;
  }

  private long renewalNanos() {
    return granted.isEmpty() ? NEVER : renewedNanos + roundNanos() / granted.size();
  }

  private long roundNanos() {
    return Numbers.clamp(
        granted.size() * RENEWAL_SPACING_NANOS, SHORTEST_ROUND_NANOS, LONGEST_ROUND_NANOS);
  }

  private Lease newBarrier() {
    Lease next = new Lease(TopicName.INTERNAL + "fence/" + barriers++);
    next.unsubscribes = UNSUBSCRIBE_TRIES;
    leases.put(next.filter, next);
    barrier = next;
    return next;
  }

  /**
   * A filter has one request in flight at a time, so that an acknowledgement is never for an
   * outdated one.
   */
  private void enqueue(Lease lease) {
    if (!inFlight.contains(lease) && !toRetrySingly.contains(lease)) {
      due.add(lease);
    }
  }

  private void send(Lease lease, long now) {
    lease.sentSubscribe = lease.wanted;
    lease.sentNanos = now;
    inFlight.add(lease);
    unansweredSince = Math.min(unansweredSince, now);
    if (lease.wanted) {
      toBroker.accept(new Request.Subscribe(lease.filter, LEASE_SECONDS, cookie, bridge, group));
    } else {
      lease.unsubscribes++;
      toBroker.accept(new Request.Unsubscribe(lease.filter));
    }
  }
}
