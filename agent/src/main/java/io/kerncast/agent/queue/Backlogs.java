package io.kerncast.agent.queue;

import io.kerncast.bpf.datapath.QueuedPublish.Position;
import java.util.HashMap;
import java.util.Map;

/**
 * Tells the hooks how much of each backlog has been sent. Topics can share a backlog and drain at
 * different speeds, so it is empty only when all of them have caught up.
 */
final class Backlogs {
  /** The hooks' side of the backlogs. */
  interface Kernel {
    /** Whether the copies that a hook made before this record have left. */
    boolean isClearOfHooks(Position position, long nowNanos);

    /** Says that so much of all that the backlog has ever counted has been sent. */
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

  Backlogs(Kernel kernel) {
    this.kernel = kernel;
  }

  boolean isClearOfHooks(Position position, long nowNanos) {
    return kernel.isClearOfHooks(position, nowNanos);
  }

  void add(Position position, int bytes) {
    Backlog backlog = open.computeIfAbsent(position.backlog(), _ -> new Backlog(position.end()));
    // Two CPUs may write their records in another order than they count them.
    if (position.end() - backlog.end > 0) {
      backlog.end = position.end();
    }
    backlog.unsentBytes += bytes;
  }

  /** Gives back bytes that were added to the backlog of this position. */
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
