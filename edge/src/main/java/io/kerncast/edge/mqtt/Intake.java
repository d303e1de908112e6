package io.kerncast.edge.mqtt;

import io.kerncast.edge.limits.Budget;
import java.util.LinkedHashSet;
import java.util.SequencedSet;
import java.util.concurrent.Executor;

/** Memory for large packets that are on their way in. Connections take turns at it. */
final class Intake {
  /** Room for one packet. */
  final class Room {
    final int bytes;
    private final Runnable onGranted;
    private boolean granted;
    private long grantedAtNanos;

    private Room(int bytes, Runnable onGranted) {
      this.bytes = bytes;
      this.onGranted = onGranted;
    }

    boolean isGranted() {
      return granted;
    }

    /** For how long it has been held, if others are waiting. */
    long obstructionNanos(long nowNanos) {
      return granted && !waiting.isEmpty() ? nowNanos - grantedAtNanos : 0;
    }

    void free() {
      if (granted) {
        budget.give(bytes);
      }
      waiting.remove(this);
      while (!waiting.isEmpty() && waiting.getFirst().tryGrant()) {
        loop.execute(waiting.removeFirst().onGranted);
      }
    }

    private boolean tryGrant() {
      // One packet always fits, however small the budget.
      granted = budget.used() == 0 || budget.used() + bytes <= budget.limit();
      if (granted) {
        budget.take(bytes);
        grantedAtNanos = System.nanoTime();
      }
      return granted;
    }
  }

  private final Budget budget;
  private final Executor loop;
  private final SequencedSet<Room> waiting = new LinkedHashSet<>();

  Intake(Budget budget, Executor loop) {
    this.budget = budget;
    this.loop = loop;
  }

  /** The task runs only if the room could not be granted at once. */
  Room request(int bytes, Runnable onGranted) {
    Room room = new Room(bytes, onGranted);
    if (!waiting.isEmpty() || !room.tryGrant()) {
      waiting.add(room);
    }
    return room;
  }
}
