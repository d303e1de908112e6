package io.kerncast.edge.limits;

import java.util.ArrayDeque;
import java.util.Queue;

/** Bytes handed to another thread and not yet dealt with. While it is full, their sources wait. */
public final class Backlog {
  /** Small enough that what waits here dies young, and costs no full collection. */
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

  /** Runs the task at once if there is room, else in its turn. */
  public void whenRoom(Runnable task) {
    if (isFull()) {
      waiting.add(task);
    } else {
      task.run();
    }
  }
}
