package io.kerncast.edge.session;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.CloseReason;
import io.kerncast.edge.queue.Outboxes;
import io.kerncast.edge.queue.PacketSink;
import io.kerncast.edge.queue.QueueTransfer;
import io.kerncast.edge.store.Store;
import io.kerncast.edge.store.StoreKeys;
import io.kerncast.edge.store.StoreTable;
import java.time.InstantSource;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.BiConsumer;
import java.util.function.LongFunction;
import org.jspecify.annotations.Nullable;

/** Creates, resumes and expires sessions, and publishes their wills when they are due. */
public final class Sessions {
  /** The result of a CONNECT. {@code sessionPresent} is CONNACK's flag of that name. */
  public record Opened(MqttSession session, boolean sessionPresent) {}

  private static final int SESSION_BYTES = 800;
  private static final int PACKET_ID_BYTES = 64;

  private final Outboxes outboxes;
  private final MqttSubscriptions subscriptions;
  private final BiConsumer<ApplicationMessage, MqttSession> willPublisher;
  private final MemoryPool memory;
  private final Store store;
  private final InstantSource clock;
  private final SessionTimers timers;
  private final Map<String, MqttSession> byClientId = new HashMap<>();

  /** The restored sessions whose timers have yet to start. */
  private final Set<MqttSession> suspended = new LinkedHashSet<>();

  private long lastSessionId;

  public Sessions(
      Outboxes outboxes,
      MqttSubscriptions subscriptions,
      BiConsumer<ApplicationMessage, MqttSession> willPublisher,
      MemoryPool memory,
      Store store,
      InstantSource clock,
      SessionTimers timers) {
    this.outboxes = outboxes;
    this.subscriptions = subscriptions;
    this.willPublisher = willPublisher;
    this.memory = memory;
    this.store = store;
    this.clock = clock;
    this.timers = timers;
  }

  public int size() {
    return byClientId.size();
  }

  public @Nullable MqttSession find(String clientId) {
    return byClientId.get(clientId);
  }

  public List<MqttSession> all() {
    return List.copyOf(byClientId.values());
  }

  public boolean isConnected(String clientId) {
    MqttSession session = byClientId.get(clientId);
    return session != null && session.outbox().isAttached();
  }

  /**
   * Resumes or creates the client's session, and closes any other connection that has it. Returns
   * empty if the memory for sessions is full.
   */
  public Optional<Opened> open(
      String clientId,
      boolean cleanStart,
      long expirySeconds,
      @Nullable Will will,
      PacketSink client) {
    MqttSession session = byClientId.get(clientId);
    if (session != null) {
      takeOver(session);
      // The session may have ended with that connection.
      session = byClientId.get(clientId);
    }
    if (session != null && cleanStart) {
      end(session);
      session = null;
    }
    boolean sessionPresent = session != null;
    long growth =
        willBytes(will) + (session == null ? sessionBytes(clientId) : -willBytes(session.will()));
    if (!memory.tryReserve(growth)) {
      return Optional.empty();
    }
    if (session == null) {
      session = create(clientId, expirySeconds);
    }
    session.onConnect(client, expirySeconds, will, clock.millis());
    subscriptions.onConnectionChanged(session);
    session.save(store);
    return Optional.of(new Opened(session, sessionPresent));
  }

  /** The caller has reserved {@link #sessionBytes}. */
  MqttSession create(String clientId, long expirySeconds) {
    boolean isPersistent = expirySeconds > 0 && store.isPersistent();
    MqttSession session = new MqttSession(++lastSessionId, clientId, isPersistent, outboxes);
    byClientId.put(clientId, session);
    return session;
  }

  /** Closes the session's connection for a newer one. The session may end with it. */
  void takeOver(MqttSession session) {
    if (suspended.remove(session)) {
      processTimeouts(session);
    }
    session
        .outbox()
        .closeConnection(
            CloseReason.TAKEN_OVER, "another connection has the same client identifier");
  }

  /** The session's connection has ended. A normal DISCONNECT does not keep the will. */
  public void onDisconnect(MqttSession session, long expirySeconds, boolean keepWill) {
    session.onDisconnect(expirySeconds, clock.millis());
    subscriptions.onConnectionChanged(session);
    if (!keepWill) {
      discardWill(session);
    }
    processTimeouts(session);
  }

  /** Ends a disconnected session or publishes its will if that is due, and sets its next timer. */
  void processTimeouts(MqttSession session) {
    long now = clock.millis();
    if (session.millisUntilExpiry(now) <= 0) {
      end(session);
      return;
    }
    if (session.millisUntilWill(now) <= 0) {
      publishWill(session);
    }
    session.save(store);
    long delay = Math.min(session.millisUntilExpiry(now), session.millisUntilWill(now));
    session.setTimer(timers.schedule(() -> processTimeouts(session), delay));
  }

  void end(MqttSession session) {
    suspended.remove(session);
    session.cancelTimer();
    byClientId.remove(session.clientId());
    session.subscriptions().forEach(each -> subscriptions.remove(session, each.filter()));
    session.unreleasedIds().forEach(packetId -> releasePacketId(session, packetId));
    var unfinished = new QueueTransfer(outboxes).takeUnfinished(session.outbox());
    outboxes.delete(session.outbox());
    memory.release(sessionBytes(session.clientId()));
    session.deleteRecord(store);
    subscriptions.shared().reassign(unfinished);
    publishWill(session);
  }

  private void publishWill(MqttSession session) {
    Will will = session.will();
    if (will != null) {
      discardWill(session);
      willPublisher.accept(will.message().withExpiryShifted(clock.millis()), session);
    }
  }

  void discardWill(MqttSession session) {
    memory.release(willBytes(session.will()));
    session.setWill(null);
  }

  /**
   * Remembers the identifier of a client's QoS 2 publish until its PUBREL, to detect duplicates.
   * Returns false if the memory for sessions is full.
   */
  public boolean holdPacketId(MqttSession session, int packetId) {
    if (!memory.tryReserve(PACKET_ID_BYTES)) {
      return false;
    }
    session.addUnreleasedId(packetId);
    if (session.isPersistent()) {
      store.put(StoreTable.RECEIPTS, StoreKeys.of(session.id(), packetId), new byte[0]);
    }
    return true;
  }

  /** Returns whether the identifier was held. */
  public boolean releasePacketId(MqttSession session, int packetId) {
    if (!session.removeUnreleasedId(packetId)) {
      return false;
    }
    memory.release(PACKET_ID_BYTES);
    if (session.isPersistent()) {
      store.remove(StoreTable.RECEIPTS, StoreKeys.of(session.id(), packetId));
    }
    return true;
  }

  /** Loads the stored sessions with their subscriptions and queues. */
  public void restore() {
    Map<Long, MqttSession> byId = new HashMap<>();
    store.read(
        StoreTable.SESSIONS,
        (key, value) -> {
          lastSessionId = StoreKeys.firstNumber(key);
          MqttSession session =
              MqttSession.restore(
                  lastSessionId, SessionRecord.decode(value), outboxes, clock.millis());
          memory.reserve(sessionBytes(session.clientId()) + willBytes(session.will()));
          byId.put(session.id(), session);
          byClientId.put(session.clientId(), session);
        });
    LongFunction<MqttSession> owner = id -> requireNonNull(byId.get(id), "a record has no session");
    store.read(
        StoreTable.SUBSCRIPTIONS,
        (key, value) -> {
          var _ =
              subscriptions.restore(
                  owner.apply(StoreKeys.firstNumber(key)),
                  MqttSubscription.decode(StoreKeys.text(key), value));
        });
    store.read(
        StoreTable.RECEIPTS,
        (key, _) -> {
          owner
              .apply(StoreKeys.firstNumber(key))
              .addUnreleasedId((int) StoreKeys.secondNumber(key));
          memory.reserve(PACKET_ID_BYTES);
        });
    outboxes.restore(id -> owner.apply(id).outbox());
    suspended.addAll(byId.values());
  }

  /**
   * Lets the restored sessions expire and publish their wills. That waits until the other edges
   * have said which of those clients have moved to them meanwhile.
   */
  public void startTimers() {
    for (MqttSession session : List.copyOf(suspended)) {
      if (suspended.remove(session)) {
        processTimeouts(session);
      }
    }
  }

  static long sessionBytes(String clientId) {
    return SESSION_BYTES + 2L * clientId.length();
  }

  static long willBytes(@Nullable Will will) {
    return will == null ? 0 : will.message().memoryBytes();
  }
}
