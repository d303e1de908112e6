package io.kerncast.agent;

import java.time.Duration;
import java.util.concurrent.locks.LockSupport;

/**
 * Runs a full collection when the heap has grown. The serial collector would let old garbage pile
 * up until the heap is at its maximum, which without a memory limit is half of the node's memory.
 */
final class HeapTrimmer {
  private static final Duration PERIOD = Duration.ofSeconds(5);
  private static final long MIN_GROWTH_BYTES = 8 << 20;

  private HeapTrimmer() {}

  static void start() {
    Thread.ofPlatform().name("heap").daemon().start(HeapTrimmer::run);
  }

  private static void run() {
    Runtime runtime = Runtime.getRuntime();
    long size = runtime.totalMemory();
    boolean grewBefore = false;
    while (true) {
      LockSupport.parkNanos(PERIOD.toNanos());
      boolean grew = runtime.totalMemory() - size > Math.max(MIN_GROWTH_BYTES, size / 8);
      // Once more after a burst, whose objects were still live the first time.
      if (grew || grewBefore) {
        System.gc();
        size = runtime.totalMemory();
      }
      grewBefore = grew;
    }
  }
}
