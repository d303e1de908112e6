package io.kerncast.edge.mqtt;

import io.kerncast.edge.limits.MemoryPool;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.concurrent.Executor;

/** Reserves memory for large incoming packets, first come, first served. */
final class IntakeAllocator {
  /** The memory for one packet, either granted or awaited. */
  final class Reservation {
    private final int bytes;
    private final Runnable onGranted;
    private boolean granted;
    private long grantedAtNanos;

    private Reservation(int bytes, Runnable onGranted) {
      this.bytes = bytes;
      this.onGranted = onGranted;
    }

    int bytes() {
      return bytes;
    }

    boolean isGranted() {
      return granted;
    }

    /** How long it has been granted if other reservations are waiting, and otherwise 0. */
    long blockingNanos(long nowNanos) {
      return granted && !waiting.isEmpty() ? nowNanos - grantedAtNanos : 0;
    }

    void free() {
      if (granted) {
        memory.release(bytes);
      }
      waiting.remove(this);
      while (!waiting.isEmpty() && waiting.getFirst().tryGrant()) {
        loop.execute(waiting.removeFirst().onGranted);
      }
    }

    private boolean tryGrant() {
      // One packet always fits, however small the pool.
      granted = memory.used() == 0 || memory.used() + bytes <= memory.limit();
      if (granted) {
        memory.reserve(bytes);
        grantedAtNanos = System.nanoTime();
      }
      return granted;
    }
  }

  private final MemoryPool memory;
  private final Executor loop;
  private final SequencedSet<Reservation> waiting = new LinkedHashSet<>();

  IntakeAllocator(MemoryPool memory, Executor loop) {
    this.memory = memory;
    this.loop = loop;
  }

  /** {@code onGranted} runs only if the reservation could not be granted at once. */
  Reservation request(int bytes, Runnable onGranted) {
    Reservation reservation = new Reservation(bytes, onGranted);
    if (!waiting.isEmpty() || !reservation.tryGrant()) {
      waiting.add(reservation);
    }
    return reservation;
  }
}
