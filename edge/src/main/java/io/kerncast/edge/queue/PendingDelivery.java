package io.kerncast.edge.queue;

import static java.util.Objects.requireNonNull;

import io.kerncast.edge.message.ApplicationMessage;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One message on its way to one session, and how far its QoS flow has come. */
final class PendingDelivery {
  private final long messageId;
  private final int qos;
  private final boolean retain;
  private final List<Integer> subscriptionIds;
  private final int packetId;

  /** Absent once the delivery has been released. */
  private @Nullable SharedMessage shared;

  /** The shared subscription that chose this session. It is not stored. */
  private @Nullable String group;

  private long storeBatch;
  private boolean wasSent;
  private boolean isInFlight;

  PendingDelivery(
      long messageId,
      @Nullable SharedMessage shared,
      int qos,
      boolean retain,
      List<Integer> subscriptionIds,
      int packetId) {
    this.messageId = messageId;
    this.shared = shared;
    this.qos = qos;
    this.retain = retain;
    this.subscriptionIds = subscriptionIds;
    this.packetId = packetId;
  }

  long messageId() {
    return messageId;
  }

  int qos() {
    return qos;
  }

  int packetId() {
    return packetId;
  }

  SharedMessage shared() {
    return requireNonNull(shared);
  }

  ApplicationMessage message() {
    return shared().message();
  }

  /** Whether it has given up its message. For QoS 2, only PUBREL and PUBCOMP then remain. */
  boolean isReleased() {
    return shared == null;
  }

  void markReleased() {
    shared = null;
  }

  @Nullable String group() {
    return group;
  }

  void setGroup(@Nullable String group) {
    this.group = group;
  }

  /** Whether the PUBLISH has been sent on any connection. */
  boolean wasSent() {
    return wasSent;
  }

  void markSent() {
    wasSent = true;
  }

  /** Whether it counts against the current connection's Receive Maximum. */
  boolean isInFlight() {
    return isInFlight;
  }

  void setInFlight(boolean isInFlight) {
    this.isInFlight = isInFlight;
  }

  /** The store's batch that holds its latest state. */
  long storeBatch() {
    return storeBatch;
  }

  void setStoreBatch(long storeBatch) {
    this.storeBatch = storeBatch;
  }

  /** An estimate of its memory, without the message. */
  long memoryBytes() {
    return 128 + 8L * subscriptionIds.size();
  }

  OutboundPublish toPublish() {
    return new OutboundPublish(message(), qos, retain, subscriptionIds, packetId, wasSent);
  }

  DeliveryRecord toRecord() {
    return new DeliveryRecord(qos, retain, wasSent, isReleased(), packetId, subscriptionIds);
  }
}
