package io.kerncast.edge.session;

import static java.util.Objects.requireNonNull;

import io.kerncast.client.wire.FilterTree;
import io.kerncast.edge.bridge.BrokerSubscriber;
import io.kerncast.edge.bridge.SubscribeResult;
import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.queue.Outboxes;
import io.kerncast.edge.queue.SharedMessage;
import io.kerncast.edge.store.Store;
import io.kerncast.edge.store.StoreKeys;
import io.kerncast.edge.store.StoreTable;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Indexes all sessions' subscriptions, and queues each message for the sessions that match. */
public final class MqttSubscriptions {
  private final Outboxes outboxes;
  private final BrokerSubscriber broker;
  private final MemoryPool memory;
  private final Store store;
  private final FilterTree filters = new FilterTree();
  private final Map<String, Map<MqttSession, MqttSubscription>> byFilter = new HashMap<>();
  private final SharedSubscriptions shared;
  private Consumer<SessionSubscription> removalListener = _ -> {};
  private int size;

  public MqttSubscriptions(
      Outboxes outboxes, BrokerSubscriber broker, MemoryPool memory, Store store) {
    this.outboxes = outboxes;
    this.broker = broker;
    this.memory = memory;
    this.store = store;
    shared = new SharedSubscriptions(outboxes);
  }

  public SharedSubscriptions shared() {
    return shared;
  }

  public int size() {
    return size;
  }

  /** The listener is told of each subscription that is removed or replaced. */
  public void setRemovalListener(Consumer<SessionSubscription> listener) {
    removalListener = listener;
  }

  /**
   * The first step of subscribing: reserves the memory, and subscribes at the kernel broker. If the
   * result is {@code GRANTED}, the caller must follow with {@link #add} or {@link #cancel}.
   */
  public CompletableFuture<SubscribeResult> reserve(MqttSession session, MqttSubscription wanted) {
    long bytes = wanted.memoryBytes();
    if (session.isSubscribedTo(wanted.filter())) {
      // The subscription that it replaces frees as much, so a resubscribe is never refused.
      memory.reserve(bytes);
    } else if (session.subscriptionBytes() + bytes > memory.limit() / 4
        || !memory.tryReserve(bytes)) {
      return CompletableFuture.completedFuture(SubscribeResult.OVER_LIMIT);
    }
    session.addSubscriptionBytes(bytes);
    return broker
        .acquire(wanted.topicFilter())
        .thenApply(
            result -> {
              if (result != SubscribeResult.GRANTED) {
                cancel(session, wanted);
              }
              return result;
            });
  }

  /** Undoes {@link #reserve}. */
  public void cancel(MqttSession session, MqttSubscription reserved) {
    session.addSubscriptionBytes(-reserved.memoryBytes());
    memory.release(reserved.memoryBytes());
    broker.release(reserved.topicFilter());
  }

  /** Puts a reserved subscription into effect. It replaces the session's one of the same filter. */
  public void add(MqttSession session, MqttSubscription reserved) {
    remove(session, reserved.filter());
    index(session, reserved);
    save(session, reserved);
  }

  private void save(MqttSession session, MqttSubscription reserved) {
    if (session.isPersistent()) {
      store.put(
          StoreTable.SUBSCRIPTIONS,
          StoreKeys.of(session.id(), reserved.filter()),
          reserved.encode());
    }
  }

  /** Puts a subscription that was granted earlier into effect. A refusal is retried. */
  CompletableFuture<SubscribeResult> restore(MqttSession session, MqttSubscription stored) {
    memory.reserve(stored.memoryBytes());
    session.addSubscriptionBytes(stored.memoryBytes());
    CompletableFuture<SubscribeResult> result = broker.acquire(stored.topicFilter());
    index(session, stored);
    return result;
  }

  /** Like {@link #restore}, for a subscription that another edge has granted. */
  CompletableFuture<SubscribeResult> adopt(MqttSession session, MqttSubscription subscription) {
    save(session, subscription);
    return restore(session, subscription);
  }

  void onConnectionChanged(MqttSession session) {
    session.subscriptions().stream()
        .filter(MqttSubscription::isShared)
        .forEach(each -> shared.put(session, each));
  }

  private void index(MqttSession session, MqttSubscription subscription) {
    session.addSubscription(subscription);
    size++;
    if (subscription.isShared()) {
      shared.put(session, subscription);
      return;
    }
    byFilter
        .computeIfAbsent(
            subscription.filter(),
            filter -> {
              filters.add(filter);
              return LinkedHashMap.newLinkedHashMap(1);
            })
        .put(session, subscription);
  }

  /** Returns whether there was such a subscription. */
  public boolean remove(MqttSession session, String filter) {
    MqttSubscription removed = session.removeSubscription(filter);
    if (removed == null) {
      return false;
    }
    if (removed.isShared()) {
      shared.remove(session, filter);
    } else {
      Map<MqttSession, MqttSubscription> others = subscribers(filter);
      others.remove(session);
      if (others.isEmpty()) {
        byFilter.remove(filter);
        filters.remove(filter);
      }
    }
    size--;
    cancel(session, removed);
    if (session.isPersistent()) {
      store.remove(StoreTable.SUBSCRIPTIONS, StoreKeys.of(session.id(), filter));
    }
    removalListener.accept(new SessionSubscription(session, removed));
    return true;
  }

  /**
   * Queues one copy for each matching session, at the highest QoS of its matching subscriptions.
   *
   * @param publisher the publishing session, if it is on this edge, for the No Local option
   */
  public void deliver(ApplicationMessage message, @Nullable MqttSession publisher) {
    List<String> matching = filters.matching(message.topic());
    if (matching.isEmpty()) {
      return;
    }
    SharedMessage queued = outboxes.share(message);
    Map<MqttSession, List<MqttSubscription>> overlaps = new LinkedHashMap<>();
    for (String filter : matching) {
      subscribers(filter)
          .forEach(
              (session, subscription) -> {
                if (subscription.noLocal() && session.equals(publisher)) {
                  return;
                }
                if (matching.size() == 1 || session.subscriptionCount() == 1) {
                  enqueue(queued, session, List.of(subscription));
                } else {
                  overlaps.computeIfAbsent(session, _ -> new ArrayList<>()).add(subscription);
                }
              });
    }
    overlaps.forEach((session, several) -> enqueue(queued, session, several));
    outboxes.enforceMemoryLimit();
  }

  private static void enqueue(
      SharedMessage shared, MqttSession session, List<MqttSubscription> matching) {
    int qos = 0;
    boolean retain = false;
    List<Integer> ids = new ArrayList<>(0);
    for (MqttSubscription subscription : matching) {
      qos = Math.max(qos, subscription.qos());
      retain |= subscription.retainAsPublished();
      ids.addAll(subscription.ids());
    }
    ApplicationMessage message = shared.message();
    session
        .outbox()
        .add(
            shared,
            Math.min(qos, message.qos()),
            retain && message.retain(),
            List.copyOf(ids),
            null);
  }

  /**
   * Queues a retained message for a new subscription. An outbox calls this while it flushes, so it
   * does not enforce the memory limit, which could close connections.
   */
  public void deliverRetained(ApplicationMessage message, SessionSubscription to) {
    MqttSubscription subscription = to.subscription();
    int qos = Math.min(subscription.qos(), message.qos());
    to.session().outbox().add(outboxes.share(message), qos, true, subscription.ids(), null);
  }

  private Map<MqttSession, MqttSubscription> subscribers(String filter) {
    return requireNonNull(byFilter.get(filter));
  }
}
