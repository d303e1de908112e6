package io.kerncast.edge.queue;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.store.Store;
import io.kerncast.edge.store.StoreKeys;
import io.kerncast.edge.store.StoreTable;
import java.time.InstantSource;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.PriorityQueue;
import java.util.Set;
import java.util.function.LongFunction;

/** Creates the sessions' outboxes, and keeps them all within the memory pool for queues. */
public final class Outboxes {
  private final QueueContext context;
  private final Set<Outbox> outboxes = new HashSet<>();
  private long lastMessageId;

  public Outboxes(MqttLimits limits, Store store, EdgeMetrics metrics, InstantSource clock) {
    MemoryPool memory = metrics.watch("queues", limits.queuePool());
    context = new QueueContext(limits, memory, store, metrics, clock);
    metrics.gauge("queued.messages", () -> outboxes.stream().mapToLong(Outbox::size).sum());
  }

  /** A persistent outbox keeps its QoS 1 and 2 messages in the store. */
  public Outbox create(long sessionId, String clientId, boolean isPersistent) {
    Outbox outbox = new Outbox(context, sessionId, clientId, isPersistent);
    outboxes.add(outbox);
    return outbox;
  }

  /** Deletes a detached outbox with its messages. */
  public void delete(Outbox outbox) {
    outbox.clear();
    outboxes.remove(outbox);
  }

  /** The pool for queues, which also holds messages on their way between two edges' queues. */
  public MemoryPool memory() {
    return context.memory();
  }

  /** Every message that is queued from now on has a higher identifier. */
  public long lastMessageId() {
    return lastMessageId;
  }

  long nextMessageId() {
    return ++lastMessageId;
  }

  /** Wraps a message so that it can be added to any number of outboxes. */
  public SharedMessage share(ApplicationMessage message) {
    return new SharedMessage(nextMessageId(), message);
  }

  /**
   * If the pool is over its limit, sheds messages until an eighth of it is free. The largest queues
   * go first, so subscribers that keep up lose nothing to a few that do not read.
   */
  public void enforceMemoryLimit() {
    MemoryPool memory = context.memory();
    if (memory.used() <= memory.limit()) {
      return;
    }
    PriorityQueue<Outbox> largest =
        new PriorityQueue<>(Comparator.comparingLong(Outbox::messageBytes).reversed());
    outboxes.stream().filter(Outbox::canShed).forEach(largest::add);
    while (memory.used() > memory.limit() / 8 * 7 && !largest.isEmpty()) {
      Outbox outbox = largest.remove();
      outbox.shed();
      if (outbox.canShed()) {
        largest.add(outbox);
      }
    }
  }

  /** Drops expired messages. Also checks the pool, which prefetched retained messages can fill. */
  public void tick() {
    long now = context.clock().millis();
    outboxes.forEach(outbox -> outbox.dropExpired(now));
    enforceMemoryLimit();
  }

  /** Loads the stored messages into the outboxes of their sessions. */
  public void restore(LongFunction<Outbox> outboxOfSession) {
    Map<Long, SharedMessage> messages = new HashMap<>();
    Store store = context.store();
    store.read(
        StoreTable.MESSAGES,
        (key, value) -> {
          long id = StoreKeys.firstNumber(key);
          messages.put(id, new SharedMessage(id, ApplicationMessage.decode(value)));
        });
    store.read(
        StoreTable.DELIVERIES,
        (key, value) -> {
          long id = StoreKeys.secondNumber(key);
          lastMessageId = Math.max(lastMessageId, id);
          DeliveryRecord stored = DeliveryRecord.decode(value);
          SharedMessage shared = stored.released() ? null : requireNonNull(messages.get(id), key);
          outboxOfSession.apply(StoreKeys.firstNumber(key)).restore(id, shared, stored);
        });
  }
}
