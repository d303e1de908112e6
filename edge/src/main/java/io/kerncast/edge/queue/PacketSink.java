package io.kerncast.edge.queue;

import io.kerncast.edge.access.TopicAccess;
import io.kerncast.edge.metrics.CloseReason;

/** Where an {@link Outbox} sends its packets: the client's connection, or a fake in tests. */
public interface PacketSink {
  /** Whether it can take a PUBLISH now. It calls {@link Outbox#flush} when this becomes true. */
  boolean isWritable();

  /** Which topics the client may read. Its session keeps this after the connection ends. */
  TopicAccess access();

  /** How many QoS 1 and 2 messages may be in flight. */
  int receiveMaximum();

  /** Returns false, and sends nothing, if the packet exceeds the client's Maximum Packet Size. */
  boolean sendPublish(OutboundPublish publish);

  /** Sends PUBREL once the store has recorded that the PUBLISH must not be sent again. */
  void sendPubRel(int packetId);

  /** Closes the connection. The outbox has been detached by the time that this returns. */
  void close(CloseReason reason, String cause);
}
