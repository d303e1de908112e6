package io.kerncast.edge.session;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.edge.bridge.Envelope;
import io.kerncast.edge.bridge.Outlet;
import io.kerncast.edge.message.Message;
import io.kerncast.edge.metrics.Drop;
import io.kerncast.edge.metrics.Metrics;
import io.kerncast.edge.session.Retained.Value;
import io.kerncast.edge.session.Subscriptions.Held;
import java.security.SecureRandom;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Makes the edges' retained messages act as one set. Each stays on the edge where it was published,
 * which claims its topic so that the others drop theirs. A new subscription asks all edges. Their
 * answers travel under the topics' own names, so access lists hold for them too.
 */
public final class RetainedExchange {
  /** A walk over the retained messages, which pauses while its receiver is behind. */
  private static final class Walk {
    final Function<String, @Nullable Value> next;
    final Consumer<Value> send;
    final int cost;
    String after = "";

    Walk(Function<String, @Nullable Value> next, Consumer<Value> send, int cost) {
      this.next = next;
      this.send = send;
      this.cost = cost;
    }

    /** Returns false at the end. */
    boolean step() {
      Value found = next.apply(after);
      if (found != null) {
        after = found.message().topic();
        send.accept(found);
      }
      return found != null;
    }
  }

  private static final int WALKS_BYTES = 4 << 20;
  private static final int ENTRY_BYTES = 100;
  private static final int TIE_BITS = 10;

  private final Retained retained;
  private final Subscriptions subscriptions;
  private final Outlet outlet;
  private final Metrics metrics;
  private final Map<Long, Held> askers = new HashMap<>();
  private final Map<Held, Long> requests = new HashMap<>();
  private final Queue<Walk> walks = new ArrayDeque<>();

  /** Topics that lately had a live retained message, each with the last request before that. */
  private final RecentTopics passed = new RecentTopics();

  /** The stamps of the latest removals, for an edge that was down and still has the message. */
  private final RecentTopics removed = new RecentTopics();

  /** Starts at random, so that no two edges use the same numbers. */
  private long lastRequest = new SecureRandom().nextLong() >>> 2;

  private final long tieBreaker = lastRequest & ((1 << TIE_BITS) - 1);
  private long clockMicros;
  private int walksBytes;

  public RetainedExchange(
      Retained retained, Subscriptions subscriptions, Outlet outlet, Metrics metrics) {
    this.retained = retained;
    this.subscriptions = subscriptions;
    this.outlet = outlet;
    this.metrics = metrics;
    subscriptions.onEnd(ended -> askers.remove(requests.remove(ended)));
  }

  boolean hasRoomFor(Message message) {
    return retained.hasRoomFor(message);
  }

  /** Replaces the topic's message on every edge: with none, if this is empty or does not fit. */
  void keep(Message message) {
    // Never behind a stamp that has been seen, so that clocks that differ do not undo a change.
    observe(retained.highestStamp());
    clockMicros =
        Math.max(clockMicros + 1, ChronoUnit.MICROS.between(Instant.EPOCH, Instant.now()));
    long stamp = (clockMicros << TIE_BITS) | tieBreaker;
    boolean fits = retained.hasRoomFor(message);
    if (fits && message.payload().length > 0) {
      retained.put(new Value(message, stamp));
    } else {
      retained.remove(message.topic());
      removed.put(message.topic(), stamp);
      metrics.drop(Drop.RETAINED_FULL, fits ? 0 : 1);
    }
    outlet.send(new Envelope.Claim(message.topic(), stamp));
  }

  void claimed(Envelope.Claim claim) {
    observe(claim.stamp());
    Value own = retained.get(claim.topic());
    long known = own != null ? own.stamp() : removed.get(claim.topic());
    if (known < claim.stamp()) {
      retained.remove(claim.topic());
    } else if (known > claim.stamp()) {
      outlet.send(new Envelope.Claim(claim.topic(), known));
    }
  }

  /** After a start: the edges that have something newer will say so. */
  public void claimAll() {
    start(new Walk(retained::next, this::claim, 0));
  }

  private void claim(Value own) {
    outlet.send(new Envelope.Claim(own.message().topic(), own.stamp()));
  }

  private void observe(long stamp) {
    clockMicros = Math.max(clockMicros, stamp >> TIE_BITS);
  }

  /** Sends a subscription that has just been added the retained messages of all edges. */
  public void fetch(Session session, Subscription subscription) {
    Held held = new Held(session, subscription);
    String filter = subscription.filter();
    askers.put(++lastRequest, held);
    requests.put(held, lastRequest);
    outlet.send(new Envelope.Request(filter, lastRequest));
    // What is retained from now on reaches it live.
    long newest = retained.highestStamp();
    Walk walk =
        new Walk(
            after -> retained.next(filter, after),
            own -> {
              if (own.stamp() <= newest) {
                subscriptions.deliverRetained(own.message(), held);
              }
            },
            0);
    session.feeds.put(filter, walk::step);
    session.outbox().pump();
  }

  void requested(Envelope.Request request) {
    String filter = request.filter();
    int cost = ENTRY_BYTES + 2 * filter.length();
    if (retained.next(filter, "") == null) {
      return;
    }
    if (walksBytes + cost > WALKS_BYTES) {
      metrics.drop(Drop.RETAINED_REQUEST);
      return;
    }
    start(
        new Walk(
            after -> retained.next(filter, after),
            own -> outlet.send(new Envelope.Answer(own.message(), request.number())),
            cost));
  }

  private void start(Walk walk) {
    walks.add(walk);
    walksBytes += walk.cost;
    if (walks.size() == 1) {
      walk();
    }
  }

  private void walk() {
    while (!walks.isEmpty()) {
      if (outlet.backlog().isFull()) {
        outlet.backlog().whenRoom(this::walk);
        return;
      }
      if (!walks.element().step()) {
        walksBytes -= walks.remove().cost;
      }
    }
  }

  void answered(Envelope.Answer answer) {
    Held asker = askers.get(answer.request());
    String topic = answer.message().topic();
    boolean overtaken = passed.get(topic) >= answer.request();
    if (asker != null && !overtaken && TopicFilter.matches(asker.subscription().filter(), topic)) {
      subscriptions.deliverRetained(answer.message(), asker);
      subscriptions.enforceBudget();
    }
  }

  /** Subscriptions so far get this one live. An answer would repeat it, or be older. */
  void passing(Message message) {
    passed.put(message.topic(), lastRequest);
  }
}
