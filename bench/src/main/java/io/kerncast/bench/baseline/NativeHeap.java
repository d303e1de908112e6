package io.kerncast.bench.baseline;

import java.lang.foreign.Linker;

/** The C heap of this process. */
public final class NativeHeap {
  private NativeHeap() {}

  /** Gives what is free back to the system, where the C library can, so that growth shows. */
  public static void trim() {
    Linker.nativeLinker()
        .defaultLookup()
        .find("malloc_trim")
        .ifPresent(trim -> new SharedLibrary.Function(trim).call(0, 0, 0, 0, 0));
  }
}
