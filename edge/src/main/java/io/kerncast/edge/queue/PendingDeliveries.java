package io.kerncast.edge.queue;

import io.kerncast.edge.store.StoreKeys;
import io.kerncast.edge.store.StoreTable;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.SequencedCollection;
import org.jspecify.annotations.Nullable;

/**
 * Keeps the books of one {@link Outbox}: packet identifiers, memory, and records in the store.
 *
 * <p>A message gets its packet identifier when it is queued, and is stored with it. After a crash
 * the message is resent under the same identifier, so a client can recognise a QoS 2 duplicate.
 */
final class PendingDeliveries {
  private static final int MAX_PACKET_ID = 65_535;

  private final QueueContext context;
  private final long sessionId;
  private final boolean isPersistent;
  private LinkedHashMap<Integer, PendingDelivery> byPacketId = LinkedHashMap.newLinkedHashMap(1);
  private int size;
  private long messageBytes;
  private int lastPacketId;

  PendingDeliveries(QueueContext context, long sessionId, boolean isPersistent) {
    this.context = context;
    this.sessionId = sessionId;
    this.isPersistent = isPersistent;
  }

  int size() {
    return size;
  }

  long messageBytes() {
    return messageBytes;
  }

  @Nullable PendingDelivery find(int packetId) {
    return byPacketId.get(packetId);
  }

  /** The QoS 1 and 2 deliveries, oldest first. */
  SequencedCollection<PendingDelivery> withPacketId() {
    return byPacketId.sequencedValues();
  }

  PendingDelivery add(
      SharedMessage shared, int qos, boolean retain, List<Integer> subscriptionIds) {
    int packetId = qos == 0 ? 0 : nextPacketId();
    PendingDelivery delivery =
        new PendingDelivery(shared.id(), shared, qos, retain, subscriptionIds, packetId);
    context.acquire(shared, isStored(delivery));
    register(delivery);
    save(delivery);
    return delivery;
  }

  PendingDelivery restore(long messageId, @Nullable SharedMessage shared, DeliveryRecord stored) {
    if (shared != null) {
      context.acquireRestored(shared);
    }
    return register(messageId, shared, stored);
  }

  /** Adds a delivery that began at another edge, under the packet identifier that it had there. */
  PendingDelivery adopt(long messageId, @Nullable SharedMessage shared, DeliveryRecord state) {
    if (shared != null) {
      context.acquire(shared, isPersistent);
    }
    PendingDelivery delivery = register(messageId, shared, state);
    save(delivery);
    return delivery;
  }

  private PendingDelivery register(
      long messageId, @Nullable SharedMessage shared, DeliveryRecord stored) {
    lastPacketId = stored.packetId();
    PendingDelivery delivery =
        new PendingDelivery(
            messageId,
            shared,
            stored.qos(),
            stored.retain(),
            stored.subscriptionIds(),
            lastPacketId);
    if (stored.sent()) {
      delivery.markSent();
    }
    register(delivery);
    return delivery;
  }

  private int nextPacketId() {
    do {
      lastPacketId = lastPacketId % MAX_PACKET_ID + 1;
    } while (byPacketId.containsKey(lastPacketId));
    return lastPacketId;
  }

  private void register(PendingDelivery delivery) {
    size++;
    messageBytes += delivery.isReleased() ? 0 : delivery.message().memoryBytes();
    context.memory().reserve(delivery.memoryBytes());
    if (delivery.qos() > 0) {
      byPacketId.put(delivery.packetId(), delivery);
    }
  }

  /** Frees the delivery's message, and keeps its packet identifier in use. */
  void releaseMessage(PendingDelivery delivery) {
    if (!delivery.isReleased()) {
      messageBytes -= delivery.message().memoryBytes();
      context.release(delivery.shared(), isStored(delivery));
      delivery.markReleased();
    }
  }

  void remove(PendingDelivery delivery) {
    releaseMessage(delivery);
    size--;
    context.memory().release(delivery.memoryBytes());
    byPacketId.remove(delivery.packetId());
    if (isStored(delivery)) {
      context.store().remove(StoreTable.DELIVERIES, key(delivery));
    }
  }

  /** Frees the hash table that a long queue has left behind. No delivery may be pending. */
  void shrink() {
    byPacketId = LinkedHashMap.newLinkedHashMap(1);
  }

  void save(PendingDelivery delivery) {
    if (isStored(delivery)) {
      context.store().put(StoreTable.DELIVERIES, key(delivery), delivery.toRecord().encode());
      delivery.setStoreBatch(context.store().currentBatch());
    }
  }

  private boolean isStored(PendingDelivery delivery) {
    return isPersistent && delivery.qos() > 0;
  }

  private String key(PendingDelivery delivery) {
    return StoreKeys.of(sessionId, delivery.messageId());
  }
}
