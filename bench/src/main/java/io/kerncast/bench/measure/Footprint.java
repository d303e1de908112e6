package io.kerncast.bench.measure;

import io.kerncast.bench.baseline.NativeHeap;
import io.kerncast.lab.Proc;
import java.util.concurrent.locks.LockSupport;

/**
 * This process's memory. The launcher has the JVM touch all its heap, so what is resident beyond
 * that is native: libraries' queues, direct buffers and threads' stacks.
 */
final class Footprint {
  private Footprint() {}

  static long nativeBytes() {
    return Proc.statusBytes(ProcessHandle.current().pid(), "RssAnon")
        - Runtime.getRuntime().totalMemory();
  }

  static long liveHeapBytes() {
    System.gc();
    return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory();
  }

  /** Both, once all that earlier clients left has been freed. */
  static long atRest() {
    long heap = liveHeapBytes();
    // Direct buffers are freed by another thread, after the collection.
    LockSupport.parkNanos(20_000_000);
    NativeHeap.trim();
    return heap + nativeBytes();
  }
}
