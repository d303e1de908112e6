package io.kerncast.client.stream;

import java.time.Duration;
import java.util.ArrayDeque;

/**
 * The pool of buffers for all of a publisher's unsent and repairable datagrams. A buffer is freed
 * by age and never by an acknowledgement, so a slow subscriber cannot stall the publisher.
 */
final class SendWindow {
  /** A sent datagram stays repairable this long, even if that makes the publisher wait. */
  static final long HOLD_NANOS = Duration.ofSeconds(1).toNanos();

  /** A sent datagram stays repairable this long if its buffer is not needed. */
  static final long RETAIN_NANOS = Duration.ofSeconds(30).toNanos();

  private final int bodyBytes;
  private final int capacity;
  private final ArrayDeque<BufferedDatagram> free = new ArrayDeque<>();
  private final ArrayDeque<BufferedDatagram> sent = new ArrayDeque<>();
  private int used;

  SendWindow(long bytes, int bodyBytes) {
    this.bodyBytes = bodyBytes;
    this.capacity = Math.toIntExact(bytes / bodyBytes);
  }

  int capacity() {
    return capacity;
  }

  /**
   * Releases old datagrams until this many buffers are free. Returns false if too few are old
   * enough.
   */
  boolean ensureFree(int datagrams, long now) {
    while (capacity - used < datagrams && oldestWasSentBy(now - HOLD_NANOS)) {
      release(sent.remove());
    }
    return capacity - used >= datagrams;
  }

  void expire(long now) {
    while (oldestWasSentBy(now - RETAIN_NANOS)) {
      release(sent.remove());
    }
  }

  private boolean oldestWasSentBy(long nanos) {
    return !sent.isEmpty() && sent.element().sentNanos <= nanos;
  }

  BufferedDatagram take(OutgoingStream stream) {
    used++;
    BufferedDatagram datagram =
        free.isEmpty() ? new BufferedDatagram(bodyBytes, stream) : free.pop();
    datagram.stream = stream;
    datagram.repairs = 0;
    datagram.nextRepairNanos = 0;
    return datagram;
  }

  void keep(BufferedDatagram datagram) {
    sent.add(datagram);
  }

  /** Frees a datagram's buffer. The datagram must be the oldest of its stream. */
  void release(BufferedDatagram datagram) {
    datagram.stream.dropOldest();
    datagram.repairQueued = false;
    free.push(datagram);
    used--;
  }

  /** Leaves the unused memory to the collector. */
  void shrink() {
    free.clear();
  }
}
