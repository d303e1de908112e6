package io.kerncast.client.stream;

import java.util.ArrayDeque;

/**
 * The datagrams that subscribers have asked to have sent again. One repair reaches all subscribers,
 * so duplicate NACKs are suppressed, with a back-off from 4 to 128 ms.
 */
final class RepairQueue {
  private static final long FIRST_BACKOFF_NANOS = 4_000_000;
  private static final int MAX_BACKOFF_DOUBLINGS = 5;

  private final ArrayDeque<BufferedDatagram> queue = new ArrayDeque<>();

  /** Queues those of the requested datagrams that the stream still holds. */
  void onNack(OutgoingStream stream, StreamEnvelope nack, long now) {
    long bits = Math.min(nack.bitmapBits(), stream.unsent() - nack.sequence());
    for (int bit = 0, asked = 0; bit < bits && asked < StreamEnvelope.MAX_NACKED_DATAGRAMS; bit++) {
      if (nack.isNacked(bit) && nack.sequence() + bit >= stream.oldest()) {
        asked++;
        stream.lastActivityNanos = now;
        BufferedDatagram datagram = stream.at(nack.sequence() + bit);
        if (!datagram.repairQueued && now >= datagram.nextRepairNanos) {
          datagram.repairQueued = true;
          queue.add(datagram);
        }
      }
    }
  }

  /** Drops the first datagrams, if the window has released them since they were queued. */
  void dropReleased() {
    while (!queue.isEmpty() && !queue.element().repairQueued) {
      queue.remove();
    }
  }

  boolean isEmpty() {
    return queue.isEmpty();
  }

  /** Removes the next datagram to send again, and starts its back-off. */
  BufferedDatagram remove(long now) {
    BufferedDatagram datagram = queue.remove();
    datagram.repairQueued = false;
    datagram.nextRepairNanos = now + (FIRST_BACKOFF_NANOS << datagram.repairs);
    datagram.repairs = Math.min(datagram.repairs + 1, MAX_BACKOFF_DOUBLINGS);
    return datagram;
  }
}
