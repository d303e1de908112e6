package io.kerncast.edge.limits;

import java.util.ArrayDeque;
import java.util.Queue;

/**
 * Counts the bytes that another thread has yet to process, to apply backpressure to their sources.
 */
public final class ByteBacklog {
  /** Small enough that the waiting objects never reach the old generation of the heap. */
  private static final long FULL_BYTES = 1 << 20;

  private final Queue<Runnable> waiting = new ArrayDeque<>();
  private long bytes;

  public void add(long more) {
    bytes += more;
  }

  public void remove(long fewer) {
    bytes -= fewer;
    while (!isFull() && !waiting.isEmpty()) {
      waiting.remove().run();
    }
  }

  public boolean isFull() {
    return bytes >= FULL_BYTES;
  }

  /** Runs the task now if the backlog is not full. Otherwise tasks run in order as it drains. */
  public void whenNotFull(Runnable task) {
    if (isFull()) {
      waiting.add(task);
    } else {
      task.run();
    }
  }
}
