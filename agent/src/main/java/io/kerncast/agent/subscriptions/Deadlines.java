package io.kerncast.agent.subscriptions;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;

/** At most one deadline for each key, with the due ones found without a scan. */
final class Deadlines<K> {
  private record Deadline<K>(K key, long nanos, long order) {}

  private final Map<K, Deadline<K>> byKey = new HashMap<>();
  private final NavigableSet<Deadline<K>> byTime =
      new TreeSet<>(
          Comparator.<Deadline<K>>comparingLong(Deadline::nanos)
              .thenComparingLong(Deadline::order));
  private long order;

  void set(K key, long nanos) {
    clear(key);
    Deadline<K> deadline = new Deadline<>(key, nanos, order++);
    byKey.put(key, deadline);
    byTime.add(deadline);
  }

  void clear(K key) {
    Deadline<K> deadline = byKey.remove(key);
    if (deadline != null) {
      byTime.remove(deadline);
    }
  }

  List<K> takeDue(long nowNanos) {
    List<K> due = new ArrayList<>();
    while (!byTime.isEmpty() && byTime.first().nanos() <= nowNanos) {
      due.add(byTime.first().key());
      clear(due.getLast());
    }
    return due;
  }
}
