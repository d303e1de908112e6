package io.kerncast.edge.session;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.limits.Budget;
import io.kerncast.edge.limits.Limits;
import io.kerncast.edge.message.Message;
import io.kerncast.edge.metrics.Metrics;
import io.kerncast.edge.store.Store;
import io.kerncast.edge.store.Table;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Set;

/** What all outboxes share: one copy of each message, in memory and stored, and one budget. */
public final class Queues {
  /** A message and how many hold it. Numbers rise, so they also order each outbox in the store. */
  static final class Parcel {
    final long number;
    final Message message;
    private int holders;
    private int storedHolders;

    private Parcel(long number, Message message) {
      this.number = number;
      this.message = message;
    }
  }

  final Limits limits;
  final Store store;
  final Metrics metrics;
  final Budget budget;

  private final Set<Outbox> outboxes = new HashSet<>();
  private long lastNumber;

  public Queues(Limits limits, Store store, Metrics metrics) {
    this.limits = limits;
    this.store = store;
    this.metrics = metrics;
    this.budget = metrics.watch("queues", limits.queueBudget());
    metrics.gauge("queued.messages", () -> outboxes.stream().mapToLong(Outbox::size).sum());
  }

  void add(Outbox outbox) {
    outboxes.add(outbox);
  }

  void remove(Outbox outbox) {
    outboxes.remove(outbox);
  }

  Parcel wrap(Message message) {
    return new Parcel(++lastNumber, message);
  }

  void hold(Parcel parcel, boolean stored) {
    if (stored && parcel.storedHolders == 0) {
      store.put(Table.MESSAGES, Records.key(parcel.number), Records.encode(parcel.message));
    }
    count(parcel, stored);
  }

  private void count(Parcel parcel, boolean stored) {
    if (parcel.holders++ == 0) {
      budget.take(parcel.message.cost());
    }
    parcel.storedHolders += stored ? 1 : 0;
  }

  void letGo(Parcel parcel, boolean stored) {
    if (--parcel.holders == 0) {
      budget.give(parcel.message.cost());
    }
    if (stored && --parcel.storedHolders == 0) {
      store.remove(Table.MESSAGES, Records.key(parcel.number));
    }
  }

  /**
   * Once over budget, takes from the longest queues until an eighth is free. So a few subscribers
   * that do not read cost those that do no message.
   */
  void enforceBudget() {
    if (budget.used() <= budget.limit()) {
      return;
    }
    PriorityQueue<Outbox> longest =
        new PriorityQueue<>(Comparator.comparingLong(Outbox::bytes).reversed());
    outboxes.stream().filter(Outbox::canShed).forEach(longest::add);
    while (budget.used() > budget.limit() / 8 * 7 && !longest.isEmpty()) {
      Outbox outbox = longest.remove();
      outbox.shed();
      if (outbox.canShed()) {
        longest.add(outbox);
      }
    }
  }

  /** Frees the room of expired messages, and what outboxes have drawn beyond the budget. */
  public void tidy() {
    long now = System.currentTimeMillis();
    outboxes.forEach(outbox -> outbox.expire(now));
    enforceBudget();
  }

  void restore(Map<Long, Session> sessions) {
    Map<Long, Parcel> parcels = new HashMap<>();
    store.read(
        Table.MESSAGES,
        (key, value) -> {
          long number = Records.first(key);
          parcels.put(number, new Parcel(number, Message.decode(value)));
        });
    store.read(
        Table.DELIVERIES,
        (key, value) -> {
          long number = Records.second(key);
          lastNumber = Math.max(lastNumber, number);
          Parcel parcel = parcels.get(number);
          Records.DeliveryRecord delivery = Records.delivery(value);
          Parcel held = delivery.released() ? null : requireNonNull(parcel, key);
          if (held != null) {
            count(held, true);
          }
          Sessions.owner(sessions, key).outbox().restore(number, held, delivery);
        });
  }
}
