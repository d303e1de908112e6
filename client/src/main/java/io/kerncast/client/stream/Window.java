package io.kerncast.client.stream;

import java.time.Duration;
import java.util.ArrayDeque;

/**
 * The memory of all of one publisher's streams. Time alone frees it, and never a subscriber's word,
 * which is why a slow subscriber cannot stall the publisher.
 */
final class Window {
  /** A sent datagram stays repairable this long, even if that makes the publisher wait. */
  static final long HOLD_NANOS = Duration.ofSeconds(1).toNanos();

  /** And this long, if its place is not needed. */
  static final long RETAIN_NANOS = Duration.ofSeconds(30).toNanos();

  private final int bodyBytes;
  private final int capacity;
  private final ArrayDeque<Datagram> free = new ArrayDeque<>();
  private final ArrayDeque<Datagram> sent = new ArrayDeque<>();
  private int used;

  Window(long bytes, int bodyBytes) {
    this.bodyBytes = bodyBytes;
    this.capacity = Math.toIntExact(bytes / bodyBytes);
  }

  int capacity() {
    return capacity;
  }

  /** Whether so many datagrams can be taken, after giving up old ones if need be. */
  boolean makeRoom(int datagrams, long now) {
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

  Datagram take(OutgoingStream stream) {
    used++;
    Datagram datagram = free.isEmpty() ? new Datagram(bodyBytes, stream) : free.pop();
    datagram.stream = stream;
    datagram.repairs = 0;
    datagram.repairableNanos = 0;
    return datagram;
  }

  void keep(Datagram datagram) {
    sent.add(datagram);
  }

  /** It must be the oldest of its stream. */
  void release(Datagram datagram) {
    datagram.stream.dropOldest();
    datagram.awaitsRepair = false;
    free.push(datagram);
    used--;
  }

  /** Leaves the unused memory to the collector. */
  void shrink() {
    free.clear();
  }
}
