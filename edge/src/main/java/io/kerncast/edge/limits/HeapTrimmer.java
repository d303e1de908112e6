package io.kerncast.edge.limits;

/**
 * Forces a collection when the heap has grown, to keep it near the size of the live data. The
 * serial collector would first let it reach its maximum, which can be most of the machine.
 */
public final class HeapTrimmer {
  private static final long MIN_SLACK_BYTES = 32 << 20;

  private long bytesAfterGc = Runtime.getRuntime().totalMemory();

  public void check() {
    long slack = Math.max(MIN_SLACK_BYTES, bytesAfterGc / 3);
    if (Runtime.getRuntime().totalMemory() > bytesAfterGc + slack) {
      System.gc();
      bytesAfterGc = Runtime.getRuntime().totalMemory();
    }
  }
}
