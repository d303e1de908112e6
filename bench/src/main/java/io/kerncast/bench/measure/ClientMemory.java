package io.kerncast.bench.measure;

import io.kerncast.bench.baseline.NativeHeap;
import io.kerncast.lab.Proc;
import java.util.concurrent.locks.LockSupport;

/**
 * Measures the memory of this process, in which all clients run. The launch script makes the JVM
 * touch its whole heap, so resident memory beyond the heap is native: libraries' queues, direct
 * buffers and thread stacks.
 */
final class ClientMemory {
  private ClientMemory() {}

  static long nativeBytes() {
    return Proc.statusBytes(ProcessHandle.current().pid(), "RssAnon")
        - Runtime.getRuntime().totalMemory();
  }

  static long liveHeapBytes() {
    System.gc();
    return Runtime.getRuntime().totalMemory() - Runtime.getRuntime().freeMemory();
  }

  /** Returns heap plus native memory, after freeing what earlier clients left behind. */
  static long atRest() {
    long heap = liveHeapBytes();
    // Direct buffers are freed by another thread, after the collection.
    LockSupport.parkNanos(20_000_000);
    NativeHeap.trim();
    return heap + nativeBytes();
  }
}
