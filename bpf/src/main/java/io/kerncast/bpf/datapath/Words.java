package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;

/** Writes an index that programs follow, in one step and only after what it leads to. */
final class Words {
  private static final VarHandle INT = JAVA_INT.varHandle();
  private static final VarHandle LONG = JAVA_LONG.varHandle();

  private Words() {}

  static void publishInt(MemorySegment struct, long offset, int index) {
    INT.setRelease(struct, offset, index);
  }

  static void publishLong(MemorySegment array, long entry, long index) {
    LONG.setRelease(array, entry * Long.BYTES, index);
  }
}
