package io.kerncast.bench.baseline;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.util.OptionalLong;

/**
 * Reads the POSIX CPU-time clock of any process, which the scheduler updates at each context
 * switch.
 */
public final class ProcessCpuClock {
  private static final SharedLibrary.Function CLOCK_ID = libc("clock_getcpuclockid");
  private static final SharedLibrary.Function GET_TIME = libc("clock_gettime");

  private ProcessCpuClock() {}

  private static SharedLibrary.Function libc(String name) {
    return new SharedLibrary.Function(Linker.nativeLinker().defaultLookup().findOrThrow(name));
  }

  /**
   * Returns the CPU time of all its threads, including ended ones, or empty if the process is gone.
   */
  public static OptionalLong nanos(long pid) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment clock = arena.allocate(JAVA_INT);
      MemorySegment timespec = arena.allocate(JAVA_LONG, 2);
      if ((int) CLOCK_ID.call(pid, clock.address(), 0, 0, 0) != 0
          || (int) GET_TIME.call(clock.get(JAVA_INT, 0), timespec.address(), 0, 0, 0) != 0) {
        return OptionalLong.empty();
      }
      return OptionalLong.of(
          timespec.getAtIndex(JAVA_LONG, 0) * 1_000_000_000 + timespec.getAtIndex(JAVA_LONG, 1));
    }
  }
}
