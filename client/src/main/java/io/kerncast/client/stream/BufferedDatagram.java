package io.kerncast.client.stream;

import java.nio.ByteBuffer;

/**
 * One slot of a publisher's {@link SendWindow}: the body of a BATCH or FRAGMENT, and when it was
 * sent and repaired.
 */
final class BufferedDatagram {
  final ByteBuffer body;
  OutgoingStream stream;
  byte kind;
  long sequence;
  long message;
  long sentNanos;
  long priorSentNanos;
  int repairs;
  long nextRepairNanos;
  boolean repairQueued;

  BufferedDatagram(int bytes, OutgoingStream stream) {
    this.body = ByteBuffer.allocate(bytes);
    this.stream = stream;
  }
}
