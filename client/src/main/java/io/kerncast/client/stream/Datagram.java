package io.kerncast.client.stream;

import java.nio.ByteBuffer;

/** One place in a publisher's {@link Window}: the body of a BATCH or FRAGMENT, and its history. */
final class Datagram {
  final ByteBuffer body;
  OutgoingStream stream;
  byte kind;
  long sequence;
  long message;
  long sentNanos;
  long priorSentNanos;
  int repairs;
  long repairableNanos;
  boolean awaitsRepair;

  Datagram(int bytes, OutgoingStream stream) {
    this.body = ByteBuffer.allocate(bytes);
    this.stream = stream;
  }
}
