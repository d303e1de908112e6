package io.kerncast.operator.index;

/** Adds up endpoints over nodes. Those that every node serves count once. */
final class EndpointCount {
  private final Multiset<Integer> shared = new Multiset<>();
  private long local;

  /** Adds one node's figures if {@code delta} is 1, and removes them if it is -1. */
  void add(int nodeLocal, int nodeShared, int delta) {
    local += (long) nodeLocal * delta;
    shared.add(nodeShared, delta);
  }

  boolean isEmpty() {
    return shared.values().isEmpty();
  }

  /** {@code knownShared} is a number of shared endpoints that no node needs to report. */
  int total(int knownShared) {
    return Math.clamp(local + Math.max(knownShared, shared.max().orElse(0)), 0, Integer.MAX_VALUE);
  }
}
