package io.kerncast.edge.session;

import static java.util.Objects.requireNonNull;

import io.kerncast.client.wire.FilterTree;
import io.kerncast.edge.bridge.Interests;
import io.kerncast.edge.bridge.Interests.Outcome;
import io.kerncast.edge.limits.Budget;
import io.kerncast.edge.message.Message;
import io.kerncast.edge.session.Queues.Parcel;
import io.kerncast.edge.store.Table;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Who wants what, and the copying of a message into their outboxes. */
public final class Subscriptions {
  /** A session's subscription as it stands. A new SUBSCRIBE to the same filter replaces it. */
  record Held(Session session, Subscription subscription) {}

  private final Queues queues;
  private final Interests interests;
  private final Budget budget;
  private final FilterTree filters = new FilterTree();
  private final Map<String, Map<Session, Subscription>> byFilter = new HashMap<>();
  private Consumer<Held> onEnd = _ -> {};
  private int count;

  public Subscriptions(Queues queues, Interests interests, Budget budget) {
    this.queues = queues;
    this.interests = interests;
    this.budget = budget;
    queues.metrics.gauge("subscriptions", () -> count);
  }

  void onEnd(Consumer<Held> listener) {
    onEnd = listener;
  }

  /**
   * The first of two steps: gets the memory and the kernel's subscription. If they are {@code
   * GRANTED}, {@link #add} or {@link #abandon} must follow.
   */
  public CompletableFuture<Outcome> prepare(Session session, Subscription wanted) {
    // What is replaced frees as much, and a client that reconnects must not be refused its own.
    if (session.isSubscribedTo(wanted.filter())) {
      budget.take(wanted.cost());
    } else if (session.subscriptionBytes + wanted.cost() > budget.limit() / 4
        || !budget.tryTake(wanted.cost())) {
      return CompletableFuture.completedFuture(Outcome.OVER_LIMIT);
    }
    session.subscriptionBytes += wanted.cost();
    return interests
        .hold(wanted.filter())
        .thenApply(
            outcome -> {
              if (outcome != Outcome.GRANTED) {
                abandon(session, wanted);
              }
              return outcome;
            });
  }

  public void abandon(Session session, Subscription prepared) {
    session.subscriptionBytes -= prepared.cost();
    budget.give(prepared.cost());
    interests.release(prepared.filter());
  }

  public void add(Session session, Subscription prepared) {
    remove(session, prepared.filter());
    enter(session, prepared);
    if (session.durable) {
      queues.store.put(Table.SUBSCRIPTIONS, key(session, prepared), Records.encode(prepared));
    }
  }

  void restore(Session session, Subscription stored) {
    budget.take(stored.cost());
    session.subscriptionBytes += stored.cost();
    var _ = interests.hold(stored.filter());
    enter(session, stored);
  }

  private void enter(Session session, Subscription subscription) {
    session.subscriptions.put(subscription.filter(), subscription);
    byFilter
        .computeIfAbsent(
            subscription.filter(),
            filter -> {
              filters.add(filter);
              return LinkedHashMap.newLinkedHashMap(1);
            })
        .put(session, subscription);
    count++;
  }

  /** Returns whether there was such a subscription. */
  public boolean remove(Session session, String filter) {
    Subscription ended = session.subscriptions.remove(filter);
    if (ended == null) {
      return false;
    }
    Map<Session, Subscription> others = subscribers(filter);
    others.remove(session);
    if (others.isEmpty()) {
      byFilter.remove(filter);
      filters.remove(filter);
    }
    count--;
    session.feeds.remove(filter);
    abandon(session, ended);
    if (session.durable) {
      queues.store.remove(Table.SUBSCRIPTIONS, key(session, ended));
    }
    onEnd.accept(new Held(session, ended));
    return true;
  }

  /** Gives each session one copy, on the best terms of its subscriptions that match. */
  void deliver(Message message, @Nullable Session publisher) {
    List<String> matching = filters.matching(message.topic());
    if (matching.isEmpty()) {
      return;
    }
    Parcel parcel = queues.wrap(message);
    Map<Session, List<Subscription>> overlaps = new LinkedHashMap<>();
    for (String filter : matching) {
      subscribers(filter)
          .forEach(
              (session, subscription) -> {
                if (subscription.noLocal() && session.equals(publisher)) {
                  return;
                }
                if (matching.size() == 1 || session.subscriptions.size() == 1) {
                  deliver(parcel, session, List.of(subscription));
                } else {
                  overlaps.computeIfAbsent(session, _ -> new ArrayList<>()).add(subscription);
                }
              });
    }
    overlaps.forEach((session, several) -> deliver(parcel, session, several));
    queues.enforceBudget();
  }

  private static void deliver(Parcel parcel, Session session, List<Subscription> matching) {
    int qos = 0;
    boolean retain = false;
    List<Integer> ids = new ArrayList<>(0);
    for (Subscription subscription : matching) {
      qos = Math.max(qos, subscription.qos());
      retain |= subscription.retainAsPublished();
      ids.addAll(subscription.ids());
    }
    Message message = parcel.message;
    session
        .outbox()
        .add(parcel, Math.min(qos, message.qos()), retain && message.retain(), List.copyOf(ids));
  }

  /** Gives a new subscription a retained message. It ends no connection, so a feed may call it. */
  void deliverRetained(Message message, Held to) {
    Subscription subscription = to.subscription();
    int qos = Math.min(subscription.qos(), message.qos());
    to.session().outbox().add(queues.wrap(message), qos, true, subscription.ids());
  }

  void enforceBudget() {
    queues.enforceBudget();
  }

  private Map<Session, Subscription> subscribers(String filter) {
    return requireNonNull(byFilter.get(filter));
  }

  private static String key(Session session, Subscription subscription) {
    return Records.key(session.number) + subscription.filter();
  }
}
