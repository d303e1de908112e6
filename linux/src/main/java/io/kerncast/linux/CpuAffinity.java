package io.kerncast.linux;

import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.Arrays;
import java.util.BitSet;

/** Controls which CPUs the calling thread may run on. */
public final class CpuAffinity {
  private static final int WORDS = 128;

  private CpuAffinity() {}

  public static BitSet get() {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment mask = arena.allocate(JAVA_LONG, WORDS);
      SystemException.check(
          "sched_getaffinity", Libc.SCHED_GETAFFINITY.call(0, mask.byteSize(), mask.address()));
      return BitSet.valueOf(mask.toArray(JAVA_LONG));
    }
  }

  public static void set(BitSet cpus) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment mask = arena.allocateFrom(JAVA_LONG, Arrays.copyOf(cpus.toLongArray(), WORDS));
      SystemException.check(
          "sched_setaffinity", Libc.SCHED_SETAFFINITY.call(0, mask.byteSize(), mask.address()));
    }
  }
}
