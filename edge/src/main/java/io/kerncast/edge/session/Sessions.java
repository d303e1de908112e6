package io.kerncast.edge.session;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.TimeUnit.MILLISECONDS;

import io.kerncast.edge.limits.Budget;
import io.kerncast.edge.metrics.Close;
import io.kerncast.edge.session.Records.SessionRecord;
import io.kerncast.edge.store.Store;
import io.kerncast.edge.store.Table;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ScheduledExecutorService;
import org.jspecify.annotations.Nullable;

/** The life of sessions: start, takeover, absence, will and end. */
public final class Sessions {
  /** {@code resumed} is CONNACK's Session Present. */
  public record Opened(Session session, boolean resumed) {}

  private static final int SESSION_BYTES = 800;
  private static final int RECEIPT_BYTES = 64;

  private final ScheduledExecutorService loop;
  private final Queues queues;
  private final Subscriptions subscriptions;
  private final Router router;
  private final Budget budget;
  private final Store store;
  private final Map<String, Session> byClientId = new HashMap<>();
  private long lastNumber;

  public Sessions(
      ScheduledExecutorService loop,
      Queues queues,
      Subscriptions subscriptions,
      Router router,
      Budget budget) {
    this.loop = loop;
    this.queues = queues;
    this.subscriptions = subscriptions;
    this.router = router;
    this.budget = budget;
    this.store = queues.store;
    queues.metrics.gauge("sessions", byClientId::size);
  }

  public boolean isConnected(String clientId) {
    Session session = byClientId.get(clientId);
    return session != null && session.client != null;
  }

  /** Gives the client its session, or nothing if there is no memory for that. */
  public Optional<Opened> open(
      String clientId, boolean cleanStart, long expirySeconds, @Nullable Will will, Client client) {
    Session session = byClientId.get(clientId);
    if (session != null && session.client != null) {
      session.client.close(Close.TAKEN_OVER, "another connection has the same client identifier");
      session = byClientId.get(clientId);
    }
    if (session != null && cleanStart) {
      end(session);
      session = null;
    }
    boolean resumed = session != null;
    if (!budget.tryTake(cost(will) + (session == null ? cost(clientId) : -cost(session.will)))) {
      return Optional.empty();
    }
    if (session == null) {
      boolean durable = expirySeconds > 0 && store.isPersistent();
      session = new Session(++lastNumber, clientId, durable, queues);
      byClientId.put(clientId, session);
    }
    cancelTimer(session);
    session.client = client;
    session.will = will;
    session.expirySeconds = expirySeconds;
    session.leftAtMillis = Session.CONNECTED;
    save(session);
    return Optional.of(new Opened(session, resumed));
  }

  /** The connection has ended. */
  public void leave(Session session, long expirySeconds, boolean keepWill) {
    session.client = null;
    session.expirySeconds = expirySeconds;
    session.leftAtMillis = System.currentTimeMillis();
    session.outbox().suspend();
    if (!keepWill) {
      budget.give(cost(session.will));
      session.will = null;
    }
    settle(session);
  }

  /** Does what is due for a session without a connection, and waits for what is not. */
  private void settle(Session session) {
    long away = Math.max(0, System.currentTimeMillis() - session.leftAtMillis);
    long wait = 1000 * session.expirySeconds - away;
    if (wait <= 0) {
      end(session);
      return;
    }
    if (session.will != null && 1000 * session.will.delaySeconds() <= away) {
      publishWill(session);
    }
    if (session.will != null) {
      wait = Math.min(wait, 1000 * session.will.delaySeconds() - away);
    }
    save(session);
    session.timer = loop.schedule(() -> settle(session), wait, MILLISECONDS);
  }

  private void end(Session session) {
    cancelTimer(session);
    byClientId.remove(session.clientId);
    List.copyOf(session.subscriptions.keySet()).forEach(f -> subscriptions.remove(session, f));
    List.copyOf(session.receipts).forEach(packetId -> removeReceipt(session, packetId));
    session.outbox().close();
    budget.give(cost(session.clientId));
    if (session.isRecorded) {
      store.remove(Table.SESSIONS, Records.key(session.number));
    }
    publishWill(session);
  }

  private void publishWill(Session session) {
    Will will = session.will;
    if (will != null) {
      session.will = null;
      budget.give(cost(will));
      router.publishRegardless(will.message().shifted(System.currentTimeMillis()), session);
    }
  }

  private static void cancelTimer(Session session) {
    if (session.timer != null) {
      session.timer.cancel(false);
      session.timer = null;
    }
  }

  /**
   * A session that ends with its connection is stored for its will, which a crash must not lose.
   */
  private void save(Session session) {
    if (session.durable || (session.will != null && store.isPersistent())) {
      session.isRecorded = true;
      store.put(
          Table.SESSIONS,
          Records.key(session.number),
          Records.encode(
              new SessionRecord(
                  session.clientId, session.expirySeconds, session.leftAtMillis, session.will)));
    }
  }

  /** Notes that a QoS 2 message has been taken. Returns false if there is no memory for that. */
  public boolean addReceipt(Session session, int packetId) {
    if (!budget.tryTake(RECEIPT_BYTES)) {
      return false;
    }
    session.receipts.add(packetId);
    if (session.durable) {
      store.put(Table.RECEIPTS, Records.key(session.number, packetId), new byte[0]);
    }
    return true;
  }

  /** Returns whether there was one. */
  public boolean removeReceipt(Session session, int packetId) {
    if (!session.receipts.remove(packetId)) {
      return false;
    }
    budget.give(RECEIPT_BYTES);
    if (session.durable) {
      store.remove(Table.RECEIPTS, Records.key(session.number, packetId));
    }
    return true;
  }

  /** Loads the stored sessions. Those that had a connection count as having just lost it. */
  public void restore() {
    Map<Long, Session> byNumber = new HashMap<>();
    store.read(
        Table.SESSIONS,
        (key, value) -> {
          SessionRecord stored = Records.session(value);
          lastNumber = Records.first(key);
          Session session = new Session(lastNumber, stored.clientId(), true, queues);
          session.isRecorded = true;
          session.will = stored.will();
          session.expirySeconds = stored.expirySeconds();
          session.leftAtMillis =
              stored.leftAtMillis() == Session.CONNECTED
                  ? System.currentTimeMillis()
                  : stored.leftAtMillis();
          budget.take(cost(session.clientId) + cost(session.will));
          byNumber.put(session.number, session);
          byClientId.put(session.clientId, session);
        });
    store.read(
        Table.SUBSCRIPTIONS,
        (key, value) ->
            subscriptions.restore(owner(byNumber, key), Records.subscription(key, value)));
    store.read(
        Table.RECEIPTS,
        (key, _) -> {
          owner(byNumber, key).receipts.add((int) Records.second(key));
          budget.take(RECEIPT_BYTES);
        });
    queues.restore(byNumber);
    byNumber.values().forEach(this::settle);
  }

  static Session owner(Map<Long, Session> byNumber, String key) {
    return requireNonNull(byNumber.get(Records.first(key)), "a record has no session");
  }

  private static long cost(String clientId) {
    return SESSION_BYTES + 2L * clientId.length();
  }

  private static long cost(@Nullable Will will) {
    return will == null ? 0 : will.message().cost();
  }
}
