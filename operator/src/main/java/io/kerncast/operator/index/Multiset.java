package io.kerncast.operator.index;

import java.util.NavigableMap;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/** Counts how often each value occurs. */
final class Multiset<T extends Comparable<T>> {
  private final NavigableMap<T, Integer> counts = new TreeMap<>();

  /** A negative {@code delta} removes occurrences. */
  void add(T value, int delta) {
    counts.merge(value, delta, (old, more) -> old + more == 0 ? null : old + more);
  }

  int count(T value) {
    return counts.getOrDefault(value, 0);
  }

  Optional<T> max() {
    return counts.isEmpty() ? Optional.empty() : Optional.of(counts.lastKey());
  }

  Set<T> values() {
    return counts.keySet();
  }
}
