package io.kerncast.agent.queue;

import io.kerncast.bpf.datapath.QueuedPublish.Position;
import java.util.HashMap;
import java.util.Map;

/**
 * Tells the BPF programs how much of each backlog has been sent. A backlog counts the queued bytes
 * of all topics with the same hash, so it is empty only when all of those topics have drained.
 */
final class BacklogTracker {
  /** The backlog state in the BPF maps. */
  interface Kernel {
    /** Whether the copies that the programs made before this record have left the node. */
    boolean hookCopiesHaveLeft(Position position, long nowNanos);

    /** Sets the backlog's running total of sent bytes. */
    void markSent(int backlog, int bytes);
  }

  private static final class Backlog {
    int end;
    int unsentBytes;

    Backlog(int end) {
      this.end = end;
    }
  }

  private final Kernel kernel;
  private final Map<Integer, Backlog> open = new HashMap<>();

  BacklogTracker(Kernel kernel) {
    this.kernel = kernel;
  }

  boolean hookCopiesHaveLeft(Position position, long nowNanos) {
    return kernel.hookCopiesHaveLeft(position, nowNanos);
  }

  void add(Position position, int bytes) {
    Backlog backlog = open.computeIfAbsent(position.backlog(), _ -> new Backlog(position.end()));
    // Records from two CPUs may reach the ring in a different order than they were counted in.
    if (position.end() - backlog.end > 0) {
      backlog.end = position.end();
    }
    backlog.unsentBytes += bytes;
  }

  /** Marks bytes that were added at this position as sent. */
  void release(Position position, int bytes) {
    open.computeIfPresent(
        position.backlog(),
        (index, backlog) -> {
          backlog.unsentBytes -= bytes;
          kernel.markSent(index, backlog.end - backlog.unsentBytes);
          return backlog.unsentBytes == 0 ? null : backlog;
        });
  }
}
