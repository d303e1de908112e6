package io.kerncast.bench.baseline;

import java.lang.foreign.Linker;

/** Trims this process's C heap before its memory is measured. */
public final class NativeHeap {
  private NativeHeap() {}

  /** Returns free memory to the system, if the C library can, so that later growth is visible. */
  public static void trim() {
    Linker.nativeLinker()
        .defaultLookup()
        .find("malloc_trim")
        .ifPresent(trim -> new SharedLibrary.Function(trim).call(0, 0, 0, 0, 0));
  }
}
