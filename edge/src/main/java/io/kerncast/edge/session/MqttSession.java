package io.kerncast.edge.session;

import io.kerncast.edge.queue.Outbox;
import io.kerncast.edge.queue.Outboxes;
import io.kerncast.edge.queue.PacketSink;
import io.kerncast.edge.store.Store;
import io.kerncast.edge.store.StoreKeys;
import io.kerncast.edge.store.StoreTable;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Future;
import org.jspecify.annotations.Nullable;

/** The state of one client identifier: its subscriptions, outbox, will and expiry. */
public final class MqttSession {
  private static final long CONNECTED_RANK = 1L << 62;

  private final long id;
  private final String clientId;
  private final boolean isPersistent;
  private final Outbox outbox;
  private final Map<String, MqttSubscription> subscriptions = HashMap.newHashMap(1);

  /** The packet identifiers of the client's QoS 2 publishes whose PUBREL has not arrived. */
  private final Set<Integer> unreleasedIds = new HashSet<>();

  private @Nullable Will will;
  private @Nullable Future<?> timer;
  private long subscriptionBytes;
  private long expirySeconds;
  private long disconnectedAtMillis;
  private long lastChangeMillis;
  private boolean hasRecord;

  MqttSession(long id, String clientId, boolean isPersistent, Outboxes outboxes) {
    this.id = id;
    this.clientId = clientId;
    this.isPersistent = isPersistent;
    this.outbox = outboxes.create(id, clientId, isPersistent);
  }

  /** A client that was connected when the edge stopped counts as having disconnected just now. */
  static MqttSession restore(long id, SessionRecord stored, Outboxes outboxes, long nowMillis) {
    MqttSession session = new MqttSession(id, stored.clientId(), true, outboxes);
    boolean wasConnected = stored.disconnectedAtMillis() == SessionRecord.CONNECTED;
    session.hasRecord = true;
    session.will = stored.will();
    session.expirySeconds = stored.expirySeconds();
    session.disconnectedAtMillis = wasConnected ? nowMillis : stored.disconnectedAtMillis();
    // Any other edge's session is newer than one that a crash has cut off.
    session.lastChangeMillis = wasConnected ? 0 : stored.disconnectedAtMillis();
    return session;
  }

  /** Identifies the session in the store's keys. */
  long id() {
    return id;
  }

  public String clientId() {
    return clientId;
  }

  /** Whether its subscriptions and messages are stored. */
  boolean isPersistent() {
    return isPersistent;
  }

  public Outbox outbox() {
    return outbox;
  }

  /**
   * If two edges have a session for one client, the higher rank wins: connected, and then newer.
   */
  public long rank() {
    return lastChangeMillis + (outbox.isAttached() ? CONNECTED_RANK : 0);
  }

  SessionSummary summary() {
    return new SessionSummary(
        rank(), expirySeconds, disconnectedAtMillis, outbox.messageBytes(), subscriptions());
  }

  /** Takes on the times of another edge's session, with a rank just below or above that one's. */
  void continueFrom(SessionSummary other, int rankChange) {
    expirySeconds = other.expirySeconds();
    disconnectedAtMillis = other.disconnectedAtMillis() + rankChange;
    lastChangeMillis = other.rank() + rankChange;
  }

  void onConnect(PacketSink client, long expirySeconds, @Nullable Will will, long nowMillis) {
    lastChangeMillis = Math.max(lastChangeMillis + 1, nowMillis);
    cancelTimer();
    outbox.attach(client);
    this.will = will;
    this.expirySeconds = expirySeconds;
    disconnectedAtMillis = SessionRecord.CONNECTED;
  }

  void onDisconnect(long expirySeconds, long nowMillis) {
    this.expirySeconds = expirySeconds;
    disconnectedAtMillis = nowMillis;
    lastChangeMillis = Math.max(lastChangeMillis + 1, nowMillis);
    outbox.detach();
  }

  /** For a disconnected session. Zero or less if it has expired. */
  long millisUntilExpiry(long nowMillis) {
    return 1000 * expirySeconds - offlineMillis(nowMillis);
  }

  /** For a disconnected session. Zero or less if the will is due, and endless without a will. */
  long millisUntilWill(long nowMillis) {
    return will == null ? Long.MAX_VALUE : 1000 * will.delaySeconds() - offlineMillis(nowMillis);
  }

  private long offlineMillis(long nowMillis) {
    return Math.max(0, nowMillis - disconnectedAtMillis);
  }

  public @Nullable Will will() {
    return will;
  }

  void setWill(@Nullable Will will) {
    this.will = will;
  }

  void setTimer(Future<?> timer) {
    this.timer = timer;
  }

  void cancelTimer() {
    if (timer != null) {
      timer.cancel(false);
      timer = null;
    }
  }

  /** A session that is not persistent is still stored if it has a will, which a crash must keep. */
  void save(Store store) {
    if (isPersistent || (will != null && store.isPersistent())) {
      hasRecord = true;
      SessionRecord stored = new SessionRecord(clientId, expirySeconds, disconnectedAtMillis, will);
      store.put(StoreTable.SESSIONS, StoreKeys.of(id), stored.encode());
    }
  }

  void deleteRecord(Store store) {
    if (hasRecord) {
      store.remove(StoreTable.SESSIONS, StoreKeys.of(id));
    }
  }

  public boolean isSubscribedTo(String filter) {
    return subscriptions.containsKey(filter);
  }

  List<MqttSubscription> subscriptions() {
    return List.copyOf(subscriptions.values());
  }

  int subscriptionCount() {
    return subscriptions.size();
  }

  void addSubscription(MqttSubscription subscription) {
    subscriptions.put(subscription.filter(), subscription);
  }

  /** Also stops the retained messages that the subscription has yet to get. */
  @Nullable MqttSubscription removeSubscription(String filter) {
    outbox.removeRetainedCursor(filter);
    return subscriptions.remove(filter);
  }

  /** The memory of its subscriptions, including those that wait for the kernel broker. */
  long subscriptionBytes() {
    return subscriptionBytes;
  }

  void addSubscriptionBytes(long bytes) {
    subscriptionBytes += bytes;
  }

  /** If so, a QoS 2 PUBLISH from the client with this identifier is a duplicate. */
  public boolean awaitsPubRel(int packetId) {
    return unreleasedIds.contains(packetId);
  }

  public List<Integer> unreleasedIds() {
    return List.copyOf(unreleasedIds);
  }

  void addUnreleasedId(int packetId) {
    unreleasedIds.add(packetId);
  }

  boolean removeUnreleasedId(int packetId) {
    return unreleasedIds.remove(packetId);
  }
}
