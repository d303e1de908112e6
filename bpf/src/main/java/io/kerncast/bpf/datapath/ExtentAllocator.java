package io.kerncast.bpf.datapath;

import java.util.Comparator;
import java.util.Map;
import java.util.NavigableMap;
import java.util.NavigableSet;
import java.util.Optional;
import java.util.TreeMap;
import java.util.TreeSet;

/** Allocates ranges of an array by best fit, and merges adjacent ranges when they are freed. */
final class ExtentAllocator {
  record Extent(int start, int length) {
    int end() {
      return start + length;
    }
  }

  private final NavigableMap<Integer, Extent> byStart = new TreeMap<>();
  private final NavigableSet<Extent> byLength =
      new TreeSet<>(Comparator.comparingInt(Extent::length).thenComparingInt(Extent::start));

  ExtentAllocator(int capacity) {
    free(new Extent(0, capacity));
  }

  Optional<Extent> allocate(int length) {
    Extent fit = byLength.ceiling(new Extent(0, length));
    if (fit == null) {
      return Optional.empty();
    }
    take(fit);
    free(new Extent(fit.start() + length, fit.length() - length));
    return Optional.of(new Extent(fit.start(), length));
  }

  void free(Extent extent) {
    if (extent.length() == 0) {
      return;
    }
    int start = extent.start();
    int end = extent.end();
    Map.Entry<Integer, Extent> before = byStart.lowerEntry(start);
    if (before != null && before.getValue().end() == start) {
      start = take(before.getValue()).start();
    }
    Extent after = byStart.get(end);
    if (after != null) {
      end = take(after).end();
    }
    Extent merged = new Extent(start, end - start);
    byStart.put(start, merged);
    byLength.add(merged);
  }

  private Extent take(Extent extent) {
    byStart.remove(extent.start());
    byLength.remove(extent);
    return extent;
  }
}
