package io.kerncast.edge.limits;

/**
 * Keeps the heap near the size of what is alive. The serial collector would first grow it to its
 * maximum, which without a memory limit is most of the machine.
 */
public final class HeapBound {
  private static final long LEAST_SLACK_BYTES = 32 << 20;

  private long settledBytes = Runtime.getRuntime().totalMemory();

  public void check() {
    long slack = Math.max(LEAST_SLACK_BYTES, settledBytes / 3);
    if (Runtime.getRuntime().totalMemory() > settledBytes + slack) {
      System.gc();
      settledBytes = Runtime.getRuntime().totalMemory();
    }
  }
}
