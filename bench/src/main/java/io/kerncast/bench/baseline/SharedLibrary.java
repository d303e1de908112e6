package io.kerncast.bench.baseline;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;
import java.util.stream.Stream;

/**
 * Calls functions of a C library that take up to five integers or pointers. The library is never
 * unloaded.
 */
final class SharedLibrary {
  private static final MethodHandle DOWNCALL =
      Linker.nativeLinker()
          .downcallHandle(
              FunctionDescriptor.of(
                  JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG, JAVA_LONG));

  /**
   * A C function. On 64-bit Linux arguments are passed in registers, so surplus ones are harmless.
   */
  record Function(MemorySegment address) {
    long call(long a, long b, long c, long d, long e) {
      try {
        return (long) DOWNCALL.invokeExact(address, a, b, c, d, e);
      } catch (Throwable impossible) {
        throw new AssertionError(impossible);
      }
    }
  }

  private final SymbolLookup symbols;

  /** Throws {@link IllegalArgumentException} if it is not installed. */
  SharedLibrary(String file) {
    symbols = SymbolLookup.libraryLookup(file, Arena.global());
  }

  Function function(String name) {
    return new Function(symbols.findOrThrow(name));
  }

  /**
   * Calls a function by name, which is too slow for a hot path. Each argument is a number, a string
   * or a memory segment.
   */
  long call(String name, Object... arguments) {
    try (Arena arena = Arena.ofConfined()) {
      long[] words = new long[5];
      for (int i = 0; i < arguments.length; i++) {
        words[i] =
            switch (arguments[i]) {
              case String text -> arena.allocateFrom(text).address();
              case MemorySegment memory -> memory.address();
              case Object number -> ((Number) number).longValue();
            };
      }
      return function(name).call(words[0], words[1], words[2], words[3], words[4]);
    }
  }

  /**
   * Calls a function like {@code setsockopt}, whose last two arguments are an int's address and
   * size.
   */
  int setInt(String name, int value, Object... leading) {
    try (Arena arena = Arena.ofConfined()) {
      Stream<Object> last = Stream.of(arena.allocateFrom(JAVA_INT, value), Integer.BYTES);
      return (int) call(name, Stream.concat(Stream.of(leading), last).toArray());
    }
  }

  static String text(long address) {
    return MemorySegment.ofAddress(address).reinterpret(256).getString(0);
  }
}
