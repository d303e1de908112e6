package io.kerncast.edge.session;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.message.Message;
import io.kerncast.edge.metrics.Close;
import io.kerncast.edge.metrics.Drop;
import io.kerncast.edge.metrics.Log;
import io.kerncast.edge.session.Queues.Parcel;
import io.kerncast.edge.session.Records.DeliveryRecord;
import io.kerncast.edge.store.Table;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One session's messages, from their arrival to the client's last acknowledgement.
 *
 * <p>A message gets its packet identifier as it is queued, and is stored with it. So after a crash
 * it goes out under the same one, which is how a client recognises a QoS 2 message that it has.
 */
public final class Outbox {
  private static final class Entry {
    final long number;
    final int qos;
    final boolean retain;
    final List<Integer> subscriptionIds;
    final int packetId;

    /** Null once the client has a QoS 2 message, and only PUBREL and PUBCOMP remain. */
    @Nullable Parcel parcel;

    long ticket;
    boolean sent;
    boolean inFlight;

    Entry(long number, int qos, boolean retain, List<Integer> subscriptionIds, int packetId) {
      this.number = number;
      this.qos = qos;
      this.retain = retain;
      this.subscriptionIds = subscriptionIds;
      this.packetId = packetId;
    }

    Message message() {
      return requireNonNull(parcel).message;
    }

    long cost() {
      return 128 + 8L * subscriptionIds.size();
    }
  }

  private static final int LAST_PACKET_ID = 65_535;
  private static final int SMALL = 64;
  private static final int DRAWN_BYTES = 1 << 20;

  private final Queues queues;
  private final Session session;
  private Deque<Entry> waiting = new ArrayDeque<>(1);
  private LinkedHashMap<Integer, Entry> byPacketId = LinkedHashMap.newLinkedHashMap(1);

  /** The last message sent, while the connection may still be writing it. */
  private @Nullable Parcel writing;

  private int size;
  private int peakSize;
  private long bytes;
  private int inFlight;
  private int lastPacketId;
  private long earliestExpiry = Message.NEVER;
  private boolean pumping;
  private boolean awaitsStore;
  private boolean overflowed;

  Outbox(Queues queues, Session session) {
    this.queues = queues;
    this.session = session;
    queues.add(this);
  }

  void add(Parcel parcel, int qos, boolean retain, List<Integer> subscriptionIds) {
    if (qos == 0 && session.client == null) {
      queues.metrics.drop(Drop.OFFLINE);
      return;
    }
    if (size >= queues.limits.queuedMessages()
        || (size > 0 && bytes + parcel.message.cost() > queues.limits.queuedBytes())) {
      queues.metrics.drop(Drop.QUEUE_FULL);
      warnOnce("its queue is full");
      return;
    }
    Entry entry =
        new Entry(parcel.number, qos, retain, subscriptionIds, qos == 0 ? 0 : nextPacketId());
    queues.hold(parcel, isStored(entry));
    enter(entry, parcel);
    save(entry);
    pump();
  }

  void restore(long number, @Nullable Parcel parcel, DeliveryRecord stored) {
    lastPacketId = stored.packetId();
    Entry entry =
        new Entry(number, stored.qos(), stored.retain(), stored.subscriptionIds(), lastPacketId);
    entry.sent = stored.sent();
    enter(entry, parcel);
  }

  private int nextPacketId() {
    do {
      lastPacketId = lastPacketId % LAST_PACKET_ID + 1;
    } while (byPacketId.containsKey(lastPacketId));
    return lastPacketId;
  }

  private void enter(Entry entry, @Nullable Parcel parcel) {
    entry.parcel = parcel;
    peakSize = Math.max(peakSize, ++size);
    queues.budget.take(entry.cost());
    if (entry.qos > 0) {
      byPacketId.put(entry.packetId, entry);
    }
    if (parcel != null) {
      waiting.add(entry);
      bytes += parcel.message.cost();
      earliestExpiry = Math.min(earliestExpiry, parcel.message.expiresAtMillis());
    }
  }

  /** Sends what the connection, the client's window and the store allow. */
  public void pump() {
    if (pumping) {
      return;
    }
    pumping = true;
    try {
      for (Client client; (client = session.client) != null; ) {
        draw();
        if (!client.isWritable()) {
          return;
        }
        stopWriting();
        Entry next = waiting.peek();
        if (next == null || (next.qos > 0 && inFlight >= client.window()) || mustWait(next)) {
          return;
        }
        send(waiting.remove(), client);
      }
    } finally {
      pumping = false;
    }
  }

  /** Takes from the session's feeds while most of the queue stays free for live messages. */
  private void draw() {
    while (!session.feeds.isEmpty()
        && size <= queues.limits.queuedMessages() / 2
        && bytes <= Math.min(queues.limits.queuedBytes() / 16, DRAWN_BYTES)) {
      if (!session.feeds.firstEntry().getValue().getAsBoolean()) {
        session.feeds.pollFirstEntry();
      }
    }
  }

  /** If a crash lost the entry, its identifier would go to a message that the client then skips. */
  private boolean mustWait(Entry entry) {
    if (entry.qos < 2 || queues.store.hasStored(entry.ticket)) {
      return false;
    }
    if (!awaitsStore) {
      awaitsStore = true;
      queues.store.whenStored(
          () -> {
            awaitsStore = false;
            pump();
          });
    }
    return true;
  }

  private void send(Entry entry, Client client) {
    Parcel parcel = requireNonNull(entry.parcel);
    if (isStale(entry)) {
      discard(entry, Drop.EXPIRED);
    } else if (!client.send(
        new Delivery(
            parcel.message,
            entry.qos,
            entry.retain,
            entry.subscriptionIds,
            entry.packetId,
            entry.sent))) {
      discard(entry, Drop.TOO_LARGE);
    } else {
      queues.metrics.delivered();
      writing = parcel;
      queues.hold(parcel, false);
      if (entry.qos == 0) {
        finish(entry);
      } else {
        entry.sent = true;
        fly(entry);
        save(entry);
      }
    }
  }

  private static boolean isStale(Entry entry) {
    return !entry.sent && entry.message().hasExpired();
  }

  private void fly(Entry entry) {
    inFlight += entry.inFlight ? 0 : 1;
    entry.inFlight = true;
  }

  private void stopWriting() {
    if (writing != null) {
      queues.letGo(writing, false);
      writing = null;
    }
  }

  /** PUBACK. */
  public void acknowledged(int packetId, boolean accepted) {
    Entry entry = byPacketId.get(packetId);
    if (entry != null && entry.sent && entry.qos == 1) {
      stopWaiting(entry);
      end(entry, accepted);
    }
  }

  /** PUBREC. Returns whether there is such a message. */
  public boolean received(int packetId, boolean accepted) {
    Entry entry = byPacketId.get(packetId);
    if (entry == null || !entry.sent || entry.qos != 2) {
      return false;
    }
    stopWaiting(entry);
    if (accepted) {
      release(entry);
    } else {
      end(entry, false);
    }
    return true;
  }

  /** PUBCOMP. */
  public void completed(int packetId) {
    Entry entry = byPacketId.get(packetId);
    if (entry != null && entry.parcel == null) {
      end(entry, true);
    }
  }

  /** A client may answer what its last connection was sent, before that is sent again. */
  private void stopWaiting(Entry entry) {
    if (!entry.inFlight) {
      waiting.remove(entry);
    }
  }

  private void end(Entry entry, boolean accepted) {
    if (!accepted) {
      queues.metrics.drop(Drop.REFUSED_BY_CLIENT);
    }
    finish(entry);
    pump();
  }

  private void release(Entry entry) {
    dropParcel(entry);
    save(entry);
    if (session.client != null) {
      fly(entry);
      session.client.release(entry.packetId);
    }
  }

  /** For an entry that has left {@link #waiting}. */
  private void discard(Entry entry, Drop reason) {
    queues.metrics.drop(reason);
    if (entry.qos == 2 && entry.sent) {
      // The client may hold the identifier, and would skip the next message that has it.
      release(entry);
    } else {
      finish(entry);
    }
  }

  private void discardWaiting(Predicate<Entry> unwanted, Drop reason) {
    List<Entry> found = waiting.stream().filter(unwanted).toList();
    waiting.removeIf(unwanted);
    found.forEach(entry -> discard(entry, reason));
  }

  private void dropParcel(Entry entry) {
    if (entry.parcel != null) {
      bytes -= entry.parcel.message.cost();
      queues.letGo(entry.parcel, isStored(entry));
      entry.parcel = null;
    }
  }

  private void finish(Entry entry) {
    dropParcel(entry);
    queues.budget.give(entry.cost());
    inFlight -= entry.inFlight ? 1 : 0;
    byPacketId.remove(entry.packetId);
    if (isStored(entry)) {
      queues.store.remove(Table.DELIVERIES, Records.key(session.number, entry.number));
    }
    if (--size == 0) {
      overflowed = false;
      if (peakSize > SMALL) {
        // Neither collection ever shrinks.
        waiting = new ArrayDeque<>(1);
        byPacketId = LinkedHashMap.newLinkedHashMap(1);
        peakSize = 0;
      }
    }
  }

  private boolean isStored(Entry entry) {
    return session.durable && entry.qos > 0;
  }

  private void save(Entry entry) {
    if (isStored(entry)) {
      queues.store.put(
          Table.DELIVERIES,
          Records.key(session.number, entry.number),
          Records.encode(
              new DeliveryRecord(
                  entry.qos,
                  entry.retain,
                  entry.sent,
                  entry.parcel == null,
                  entry.packetId,
                  entry.subscriptionIds)));
      entry.ticket = queues.store.ticket();
    }
  }

  /** After CONNACK: takes up what the last connection left unfinished. */
  public void resume() {
    for (Entry entry : List.copyOf(byPacketId.values())) {
      if (entry.parcel == null && !entry.inFlight) {
        release(entry);
      }
    }
    pump();
  }

  /** The connection has gone: what it had not finished is first in line for the next. */
  void suspend() {
    stopWriting();
    for (Entry entry : byPacketId.sequencedValues().reversed()) {
      if (entry.inFlight && entry.parcel != null) {
        waiting.addFirst(entry);
      }
      entry.inFlight = false;
    }
    inFlight = 0;
    discardWaiting(entry -> entry.qos == 0, Drop.OFFLINE);
  }

  /** For a suspended one. */
  void close() {
    queues.metrics.drop(Drop.SESSION_ENDED, waiting.size());
    waiting.clear();
    List.copyOf(byPacketId.values()).forEach(this::finish);
    queues.remove(this);
  }

  void expire(long nowMillis) {
    if (earliestExpiry <= nowMillis) {
      discardWaiting(
          entry -> !entry.sent && entry.message().expiresAtMillis() <= nowMillis, Drop.EXPIRED);
      earliestExpiry =
          waiting.stream()
              .filter(entry -> !entry.sent)
              .mapToLong(entry -> entry.message().expiresAtMillis())
              .min()
              .orElse(Message.NEVER);
    }
  }

  int size() {
    return size;
  }

  long bytes() {
    return writing == null ? bytes : Math.max(bytes, writing.message.cost());
  }

  boolean canShed() {
    return bytes() > 0;
  }

  /**
   * Drops the newest eighth of what waits. If nothing does, ends the connection, so that all does.
   */
  void shed() {
    if (!waiting.isEmpty()) {
      for (int count = Math.ceilDiv(waiting.size(), 8); count > 0; count--) {
        discard(waiting.removeLast(), Drop.MEMORY_FULL);
      }
      warnOnce("the memory for queues is full");
    } else if (session.client != null) {
      session.client.close(Close.QUOTA_EXCEEDED, "the memory for queues is full");
    }
  }

  private void warnOnce(String cause) {
    if (!overflowed) {
      overflowed = true;
      Log.limited("Client " + Log.printable(session.clientId) + " loses messages: " + cause);
    }
  }
}
