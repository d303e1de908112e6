package io.kerncast.client.stream;

import java.time.Duration;
import java.util.ArrayDeque;

/**
 * The memory of all of one publisher's streams. Time frees it whatever subscribers say, so none can
 * hold it for good. Their STATUS can only free it sooner.
 */
final class Window {
  /** A sent datagram stays repairable this long, even if that makes the publisher wait. */
  static final long HOLD_NANOS = Duration.ofSeconds(1).toNanos();

  /**
   * Or this long, once all known subscribers have it. That leaves one that sends no STATUS the time
   * for a NACK, which restores the longer hold.
   */
  static final long DELIVERED_HOLD_NANOS = Duration.ofMillis(100).toNanos();

  /** And this long, if its place is not needed. */
  static final long RETAIN_NANOS = Duration.ofSeconds(30).toNanos();

  private final int bodyBytes;
  private final int capacity;
  private final ArrayDeque<Datagram> free = new ArrayDeque<>();
  private final ArrayDeque<Datagram> sent = new ArrayDeque<>();

  /** Those that were passed over in {@link #sent}, so that they keep no other stream waiting. */
  private final ArrayDeque<Datagram> undelivered = new ArrayDeque<>();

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
    while (capacity - used < datagrams) {
      if (!undelivered.isEmpty() && mayRelease(undelivered.element(), now)) {
        release(undelivered.remove());
      } else if (!oldestWasSentBy(sent, now - DELIVERED_HOLD_NANOS)) {
        return false;
      } else if (mayRelease(sent.element(), now)) {
        release(sent.remove());
      } else {
        undelivered.add(sent.remove());
      }
    }
    return true;
  }

  private static boolean mayRelease(Datagram datagram, long now) {
    return datagram.sequence == datagram.stream.oldest()
        && (now - datagram.sentNanos >= HOLD_NANOS
            || datagram.stream.isDelivered(datagram.sequence, now));
  }

  void expire(long now) {
    while (oldestWasSentBy(undelivered, now - RETAIN_NANOS)) {
      release(undelivered.remove());
    }
    while (oldestWasSentBy(sent, now - RETAIN_NANOS)) {
      release(sent.remove());
    }
  }

  private static boolean oldestWasSentBy(ArrayDeque<Datagram> datagrams, long nanos) {
    return !datagrams.isEmpty() && datagrams.element().sentNanos <= nanos;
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
