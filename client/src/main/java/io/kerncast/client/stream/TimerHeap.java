package io.kerncast.client.stream;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A min-heap of deadlines. Each entry knows its index, so rescheduling neither searches nor
 * allocates.
 */
final class TimerHeap<T extends TimerHeap.Entry> {
  static class Entry {
    long dueNanos;
    int index = -1;
  }

  private final List<T> heap = new ArrayList<>();

  long dueNanos() {
    return heap.isEmpty() ? Long.MAX_VALUE : heap.get(0).dueNanos;
  }

  void set(T entry, long dueNanos) {
    entry.dueNanos = dueNanos;
    if (entry.index < 0) {
      entry.index = heap.size();
      heap.add(entry);
    }
    sift(entry, entry.index);
  }

  /** Removes and returns an entry whose time has come. */
  @Nullable T poll(long now) {
    if (dueNanos() > now) {
      return null;
    }
    T first = heap.get(0);
    T last = heap.remove(heap.size() - 1);
    if (!heap.isEmpty()) {
      sift(last, 0);
    }
    first.index = -1;
    return first;
  }

  private void sift(T entry, int from) {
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
    entry.index = at;
  }
}
