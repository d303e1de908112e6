package io.kerncast.client.stream;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A heap whose entries know their place, so that moving one neither searches nor allocates. */
final class Timers<T extends Timers.Entry> {
  static class Entry {
    long dueNanos;
    int place = -1;
  }

  private final List<T> heap = new ArrayList<>();

  long dueNanos() {
    return heap.isEmpty() ? Long.MAX_VALUE : heap.getFirst().dueNanos;
  }

  void set(T entry, long dueNanos) {
    entry.dueNanos = dueNanos;
    if (entry.place < 0) {
      entry.place = heap.size();
      heap.add(entry);
    }
    settle(entry, entry.place);
  }

  /** Removes and returns an entry whose time has come. */
  @Nullable T poll(long now) {
    if (dueNanos() > now) {
      return null;
    }
    T first = heap.getFirst();
    T last = heap.removeLast();
    if (!heap.isEmpty()) {
      settle(last, 0);
    }
    first.place = -1;
    return first;
  }

  private void settle(T entry, int from) {
    int at = from;
    while (at > 0 && heap.get((at - 1) / 2).dueNanos > entry.dueNanos) {
      put(heap.get((at - 1) / 2), at);
      at = (at - 1) / 2;
    }
    for (int child; (child = 2 * at + 1) < heap.size(); at = child) {
      if (child + 1 < heap.size() && heap.get(child + 1).dueNanos < heap.get(child).dueNanos) {
        child++;
      }
      if (heap.get(child).dueNanos >= entry.dueNanos) {
        break;
      }
      put(heap.get(child), at);
    }
    put(entry, at);
  }

  private void put(T entry, int at) {
    heap.set(at, entry);
    entry.place = at;
  }
}
