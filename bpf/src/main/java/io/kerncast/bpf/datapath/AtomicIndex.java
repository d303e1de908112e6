package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;

/**
 * Stores an index that the programs follow. The store is atomic and has release ordering, so a
 * program that sees the index also sees the entry that it points to.
 */
final class AtomicIndex {
  private static final VarHandle INT = JAVA_INT.varHandle();
  private static final VarHandle LONG = JAVA_LONG.varHandle();

  private AtomicIndex() {}

  static void storeInt(MemorySegment struct, long offset, int index) {
    INT.setRelease(struct, offset, index);
  }

  static void storeLong(MemorySegment array, long entry, long index) {
    LONG.setRelease(array, entry * Long.BYTES, index);
  }
}
