package io.kerncast.client.lease;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import io.kerncast.client.wire.TopicName;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.SequencedSet;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Keeps one socket's subscriptions in effect at the broker.
 *
 * <p>An ERROR does not name its request. It is laid to one only if no other can still be answered.
 * Otherwise those in flight become suspects, and are asked again one at a time, behind a fence: a
 * harmless UNSUBSCRIBE whose acknowledgement shows that all earlier errors have come.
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

  public sealed interface Outcome {}

  public record Granted(String filter) implements Outcome {}

  /** A refused renewal is tried again in its turn; a refused first request is forgotten. */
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
  private final Consumer<Request> toBroker;
  private final Map<String, Lease> leases = new HashMap<>();

  /** In the order of their renewal. */
  private final SequencedSet<Lease> granted = new LinkedHashSet<>();

  // A lease is in at most one of these.
  private final SequencedSet<Lease> due = new LinkedHashSet<>();
  private final SequencedSet<Lease> suspects = new LinkedHashSet<>();
  private final SequencedSet<Lease> inFlight = new LinkedHashSet<>();

  private String cookie = "";
  private boolean strayAnswers;
  private boolean questioning;
  private @Nullable Lease fence;
  private long fences;
  private long renewedNanos;
  private long unansweredSince = NEVER;
  private boolean outage;

  public Leases(boolean bridge, Consumer<Request> toBroker) {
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

  /** Forgets everything, and returns what would end it at the broker. */
  public List<Request> clear() {
    List<Request> farewells =
        leases.keySet().stream().<Request>map(Request.Unsubscribe::new).toList();
    leases.clear();
    List.of(granted, due, suspects, inFlight).forEach(SequencedSet::clear);
    return farewells;
  }

  /** The broker's port was closed, so it may come back with no memory. */
  public void brokerWasAway() {
    outage = true;
  }

  public Optional<Outcome> heed(Reply reply, long now) {
    unansweredSince = NEVER;
    if (outage) {
      outage = false;
      granted.forEach(this::enqueue);
    }
    switch (reply) {
      case Reply.Subscribed(String filter) -> {
        return acknowledged(filter, true, now);
      }
      case Reply.Unsubscribed(String filter) -> {
        return acknowledged(filter, false, now);
      }
      case Reply.Failure failure -> {
        return refused(failure);
      }
      case Reply.Cookie(String fresh) when !fresh.equals(cookie) -> {
        cookie = fresh;
        strayAnswers |= inFlight.size() > 1;
        while (!inFlight.isEmpty()) {
          due.addFirst(inFlight.removeLast());
        }
      }
      default -> {}
    }
    return Optional.empty();
  }

  private Optional<Outcome> acknowledged(String filter, boolean subscribed, long now) {
    Lease lease = leases.get(filter);
    if (lease == null || lease.sentSubscribe != subscribed) {
      return Optional.empty();
    }
    if (lease.equals(fence) && inFlight.size() == 1 && inFlight.contains(lease)) {
      strayAnswers = false;
    }
    inFlight.remove(lease);
    suspects.remove(lease);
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

  private Optional<Outcome> refused(Reply.Failure failure) {
    if (strayAnswers || inFlight.size() != 1 || !inFlight.getFirst().sentSubscribe) {
      strayAnswers = true;
      inFlight.stream().filter(lease -> lease.sentSubscribe).forEach(suspects::add);
      inFlight.removeAll(suspects);
      return Optional.empty();
    }
    Lease lease = inFlight.removeFirst();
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
    while (!inFlight.isEmpty() && now - inFlight.getFirst().sentNanos >= RETRY_NANOS) {
      Lease lease = inFlight.removeFirst();
      strayAnswers = true;
      outage |= now - unansweredSince >= OUTAGE_NANOS;
      if (!lease.wanted && lease.unsubscribes >= UNSUBSCRIBE_TRIES) {
        leases.remove(lease.filter);
      } else {
        due.add(lease);
      }
    }
    // A slow handler makes these calls rare, so each makes up for all the time since the last.
    renewedNanos = Math.max(renewedNanos, now - roundNanos());
    while (now >= renewalNanos()) {
      renewedNanos = renewalNanos();
      granted.addLast(granted.getFirst());
      enqueue(granted.getLast());
    }
    if (!suspects.isEmpty() && inFlight.isEmpty()) {
      send(strayAnswers ? newFence() : suspects.removeFirst(), now);
      questioning = true;
    }
    questioning &= !inFlight.isEmpty();
    while (!questioning
        && suspects.isEmpty()
        && !due.isEmpty()
        && inFlight.size() < MAX_IN_FLIGHT) {
      send(due.removeFirst(), now);
    }
    long retry = inFlight.isEmpty() ? NEVER : inFlight.getFirst().sentNanos + RETRY_NANOS;
    return Math.min(retry, renewalNanos());
  }

  private long renewalNanos() {
    return granted.isEmpty() ? NEVER : renewedNanos + roundNanos() / granted.size();
  }

  private long roundNanos() {
    return Math.clamp(
        granted.size() * RENEWAL_SPACING_NANOS, SHORTEST_ROUND_NANOS, LONGEST_ROUND_NANOS);
  }

  private Lease newFence() {
    Lease next = new Lease(TopicName.INTERNAL + "fence/" + fences++);
    next.unsubscribes = UNSUBSCRIBE_TRIES;
    leases.put(next.filter, next);
    fence = next;
    return next;
  }

  /** One request for a filter at a time, so that an acknowledgement is never for an older wish. */
  private void enqueue(Lease lease) {
    if (!inFlight.contains(lease) && !suspects.contains(lease)) {
      due.add(lease);
    }
  }

  private void send(Lease lease, long now) {
    lease.sentSubscribe = lease.wanted;
    lease.sentNanos = now;
    inFlight.add(lease);
    unansweredSince = Math.min(unansweredSince, now);
    if (lease.wanted) {
      toBroker.accept(new Request.Subscribe(lease.filter, LEASE_SECONDS, cookie, bridge));
    } else {
      lease.unsubscribes++;
      toBroker.accept(new Request.Unsubscribe(lease.filter));
    }
  }
}
