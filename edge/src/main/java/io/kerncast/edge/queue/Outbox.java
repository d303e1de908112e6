package io.kerncast.edge.queue;

import io.kerncast.edge.access.TopicAccess;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.CloseReason;
import io.kerncast.edge.metrics.EdgeDropReason;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.SequencedMap;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * One session's queue of outgoing messages. It sends them in order, within the client's Receive
 * Maximum, and keeps each QoS 1 or 2 message until the client has acknowledged it.
 *
 * <pre>
 * QoS 0  queued --PUBLISH--&gt; done
 * QoS 1  queued --PUBLISH--&gt; in flight --PUBACK--&gt; done
 * QoS 2  queued --PUBLISH--&gt; in flight --PUBREC, PUBREL--&gt; released --PUBCOMP--&gt; done
 * </pre>
 */
public final class Outbox {
  /** A queue that has been longer than this gets new collections once it is empty. */
  private static final int SHRINK_THRESHOLD = 64;

  private static final int RETAINED_PREFETCH_BYTES = 1 << 20;

  private final QueueContext context;
  private final String clientId;
  private final PendingDeliveries pending;
  private final SequencedMap<String, RetainedCursor> cursorsByFilter = new LinkedHashMap<>();

  /** The pending deliveries whose PUBLISH has yet to be sent on the current connection. */
  private Deque<PendingDelivery> queued = new ArrayDeque<>(1);

  private @Nullable PacketSink sink;

  /** The last message sent, which stays charged while the connection may still be writing it. */
  private @Nullable SharedMessage beingWritten;

  private TopicAccess access = TopicAccess.ALL;
  private int peakSize;
  private int inFlight;
  private long earliestExpiry = ApplicationMessage.NEVER;
  private boolean isFlushing;
  private boolean awaitsStore;
  private boolean hasWarned;

  Outbox(QueueContext context, long sessionId, String clientId, boolean isPersistent) {
    this.context = context;
    this.clientId = clientId;
    this.pending = new PendingDeliveries(context, sessionId, isPersistent);
  }

  /**
   * Queues the message and sends it if possible. Drops it if the queue is full, and skips it if the
   * client may not read its topic.
   *
   * @param group the shared subscription that has chosen this session, if any
   */
  public void add(
      SharedMessage shared,
      int qos,
      boolean retain,
      List<Integer> subscriptionIds,
      @Nullable String group) {
    if (!access.mayRead(shared.message().topic())) {
      return;
    }
    if (qos == 0 && sink == null) {
      context.metrics().drop(EdgeDropReason.OFFLINE);
    } else if (!hasCapacityFor(shared.message())) {
      context.metrics().drop(EdgeDropReason.QUEUE_FULL);
      warnOnce("its queue is full");
    } else {
      PendingDelivery delivery = pending.add(shared, qos, retain, subscriptionIds);
      delivery.setGroup(group);
      enqueue(delivery);
      flush();
    }
  }

  public boolean accepts(ApplicationMessage message) {
    return hasCapacityFor(message) && access.mayRead(message.topic());
  }

  /** An empty queue takes a message of any size. */
  private boolean hasCapacityFor(ApplicationMessage message) {
    MqttLimits limits = context.limits();
    return pending.size() < limits.queuedMessages()
        && (pending.size() == 0
            || pending.messageBytes() + message.memoryBytes() <= limits.queuedBytes());
  }

  void restore(long messageId, @Nullable SharedMessage shared, DeliveryRecord stored) {
    enqueue(pending.restore(messageId, shared, stored));
  }

  void adopt(long messageId, @Nullable SharedMessage shared, DeliveryRecord state) {
    if (pending.size() >= context.limits().queuedMessages()
        || (shared != null && !hasCapacityFor(shared.message()))) {
      context.metrics().drop(EdgeDropReason.QUEUE_FULL);
    } else if (pending.find(state.packetId()) == null) {
      enqueue(pending.adopt(messageId, shared, state));
    }
  }

  /** The QoS 1 and 2 deliveries, oldest first. */
  List<PendingDelivery> deliveries() {
    return List.copyOf(pending.withPacketId());
  }

  /** Takes deliveries out of a detached outbox. They do not count as dropped. */
  void withdraw(Predicate<PendingDelivery> wanted) {
    queued.removeIf(wanted);
    deliveries().stream().filter(wanted).forEach(this::remove);
  }

  private void enqueue(PendingDelivery delivery) {
    peakSize = Math.max(peakSize, pending.size());
    if (!delivery.isReleased()) {
      queued.add(delivery);
      earliestExpiry = Math.min(earliestExpiry, delivery.message().expiresAtMillis());
    }
  }

  public void addRetainedCursor(String filter, RetainedCursor cursor) {
    cursorsByFilter.put(filter, cursor);
    flush();
  }

  public void removeRetainedCursor(String filter) {
    cursorsByFilter.remove(filter);
  }

  /** Sends as much as the connection, the client's Receive Maximum and the store allow. */
  public void flush() {
    if (isFlushing) {
      return;
    }
    isFlushing = true;
    try {
      for (PacketSink client; (client = sink) != null; ) {
        prefetchRetained();
        if (!client.isWritable()) {
          return;
        }
        releaseWritten();
        PendingDelivery next = queued.peek();
        if (next == null
            || (next.qos() > 0 && inFlight >= client.receiveMaximum())
            || mustWaitForStore(next)) {
          return;
        }
        send(queued.remove(), client);
      }
    } finally {
      isFlushing = false;
    }
  }

  /** Queues only a few retained messages at a time, which leaves capacity for live ones. */
  private void prefetchRetained() {
    MqttLimits limits = context.limits();
    while (!cursorsByFilter.isEmpty()
        && pending.size() <= limits.queuedMessages() / 2
        && pending.messageBytes() <= Math.min(limits.queuedBytes() / 16, RETAINED_PREFETCH_BYTES)) {
      if (!cursorsByFilter.firstEntry().getValue().advance()) {
        cursorsByFilter.pollFirstEntry();
      }
    }
  }

  /**
   * A QoS 2 message is sent only once it is stored. Otherwise a crash could give its packet
   * identifier to another message, which the client would discard as a duplicate.
   */
  private boolean mustWaitForStore(PendingDelivery delivery) {
    if (delivery.qos() < 2 || context.store().isStored(delivery.storeBatch())) {
      return false;
    }
    if (!awaitsStore) {
      awaitsStore = true;
      context.store().whenStored(this::onStored);
    }
    return true;
  }

  private void onStored() {
    awaitsStore = false;
    flush();
  }

  private void send(PendingDelivery delivery, PacketSink client) {
    SharedMessage shared = delivery.shared();
    if (!delivery.wasSent() && shared.message().hasExpired(context.clock())) {
      drop(delivery, EdgeDropReason.EXPIRED);
    } else if (!access.mayRead(shared.message().topic())) {
      // The rules, or the session's user, have changed since it was queued.
      drop(delivery, EdgeDropReason.NOT_AUTHORIZED);
    } else if (!client.sendPublish(delivery.toPublish())) {
      drop(delivery, EdgeDropReason.TOO_LARGE);
    } else {
      context.metrics().delivered();
      beingWritten = shared;
      context.acquire(shared, false);
      if (delivery.qos() == 0) {
        remove(delivery);
      } else {
        delivery.markSent();
        markInFlight(delivery);
        pending.save(delivery);
      }
    }
  }

  private void markInFlight(PendingDelivery delivery) {
    inFlight += delivery.isInFlight() ? 0 : 1;
    delivery.setInFlight(true);
  }

  private void releaseWritten() {
    if (beingWritten != null) {
      context.release(beingWritten, false);
      beingWritten = null;
    }
  }

  public void onPubAck(int packetId, boolean accepted) {
    PendingDelivery delivery = pending.find(packetId);
    if (delivery != null && delivery.wasSent() && delivery.qos() == 1) {
      cancelResend(delivery);
      complete(delivery, accepted);
    }
  }

  /** Returns false if no QoS 2 message has been sent under this identifier. */
  public boolean onPubRec(int packetId, boolean accepted) {
    PendingDelivery delivery = pending.find(packetId);
    if (delivery == null || !delivery.wasSent() || delivery.qos() != 2) {
      return false;
    }
    cancelResend(delivery);
    if (accepted) {
      release(delivery);
    } else {
      complete(delivery, false);
    }
    return true;
  }

  public void onPubComp(int packetId) {
    PendingDelivery delivery = pending.find(packetId);
    if (delivery != null && delivery.isReleased()) {
      complete(delivery, true);
    }
  }

  /** A client may acknowledge a message from its previous connection before it is resent. */
  private void cancelResend(PendingDelivery delivery) {
    if (!delivery.isInFlight()) {
      queued.remove(delivery);
    }
  }

  private void complete(PendingDelivery delivery, boolean accepted) {
    if (!accepted) {
      context.metrics().drop(EdgeDropReason.REFUSED_BY_CLIENT);
    }
    remove(delivery);
    flush();
  }

  /** The second half of QoS 2: frees the message and sends PUBREL. */
  private void release(PendingDelivery delivery) {
    pending.releaseMessage(delivery);
    pending.save(delivery);
    if (sink != null) {
      markInFlight(delivery);
      sink.sendPubRel(delivery.packetId());
    }
  }

  /** Drops a delivery that the caller has taken out of {@link #queued}. */
  private void drop(PendingDelivery delivery, EdgeDropReason reason) {
    context.metrics().drop(reason);
    if (delivery.qos() == 2 && delivery.wasSent()) {
      // The client may remember the identifier, and would discard the next message that has it.
      release(delivery);
    } else {
      remove(delivery);
    }
  }

  private void dropQueued(Predicate<PendingDelivery> unwanted, EdgeDropReason reason) {
    List<PendingDelivery> found = queued.stream().filter(unwanted).toList();
    queued.removeIf(unwanted);
    found.forEach(delivery -> drop(delivery, reason));
  }

  private void remove(PendingDelivery delivery) {
    pending.remove(delivery);
    inFlight -= delivery.isInFlight() ? 1 : 0;
    if (pending.size() == 0) {
      hasWarned = false;
      if (peakSize > SHRINK_THRESHOLD) {
        // Neither collection shrinks by itself.
        queued = new ArrayDeque<>(1);
        pending.shrink();
        peakSize = 0;
      }
    }
  }

  public boolean isAttached() {
    return sink != null;
  }

  /** Attaches a client's new connection. The connection calls {@link #resume} after CONNACK. */
  public void attach(PacketSink client) {
    sink = client;
    access = client.access();
  }

  /** Resends the PUBREL and PUBLISH packets that the previous connection left unacknowledged. */
  public void resume() {
    for (PendingDelivery delivery : List.copyOf(pending.withPacketId())) {
      if (delivery.isReleased() && !delivery.isInFlight()) {
        release(delivery);
      }
    }
    flush();
  }

  /** The connection has ended. Its unacknowledged messages go back to the head of the queue. */
  public void detach() {
    sink = null;
    releaseWritten();
    for (PendingDelivery delivery : pending.withPacketId().reversed()) {
      if (delivery.isInFlight() && !delivery.isReleased()) {
        queued.addFirst(delivery);
      }
      delivery.setInFlight(false);
    }
    inFlight = 0;
    dropQueued(delivery -> delivery.qos() == 0, EdgeDropReason.OFFLINE);
  }

  /** Closes the attached connection, if there is one. */
  public void closeConnection(CloseReason reason, String cause) {
    if (sink != null) {
      sink.close(reason, cause);
    }
  }

  /** Drops everything in a detached outbox whose session has ended. */
  void clear() {
    context.metrics().drop(EdgeDropReason.SESSION_ENDED, queued.size());
    withdraw(_ -> true);
  }

  /** A message that has been sent does not expire, since its QoS flow must finish. */
  void dropExpired(long nowMillis) {
    if (earliestExpiry <= nowMillis) {
      dropQueued(
          delivery -> !delivery.wasSent() && delivery.message().expiresAtMillis() <= nowMillis,
          EdgeDropReason.EXPIRED);
      earliestExpiry =
          queued.stream()
              .filter(delivery -> !delivery.wasSent())
              .mapToLong(delivery -> delivery.message().expiresAtMillis())
              .min()
              .orElse(ApplicationMessage.NEVER);
    }
  }

  int size() {
    return pending.size();
  }

  public long messageBytes() {
    return Math.max(
        pending.messageBytes(), beingWritten == null ? 0 : beingWritten.message().memoryBytes());
  }

  boolean canShed() {
    return messageBytes() > 0;
  }

  /**
   * Frees memory by dropping the newest eighth of the queued messages. If every message is in
   * flight, disconnects the client so that they can be dropped.
   */
  void shed() {
    if (queued.isEmpty()) {
      closeConnection(CloseReason.QUOTA_EXCEEDED, "the memory for queues is full");
      return;
    }
    for (int count = Math.ceilDiv(queued.size(), 8); count > 0; count--) {
      drop(queued.removeLast(), EdgeDropReason.MEMORY_FULL);
    }
    warnOnce("the memory for queues is full");
  }

  /** Warns again only after the queue has been empty. */
  private void warnOnce(String cause) {
    if (!hasWarned) {
      hasWarned = true;
      ThrottledLog.warn("Client " + LogText.printable(clientId) + " loses messages: " + cause);
    }
  }
}
