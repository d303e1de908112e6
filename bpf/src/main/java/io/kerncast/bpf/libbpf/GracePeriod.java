package io.kerncast.bpf.libbpf;

/**
 * Waits for an RCU grace period, after which the programs that were running have finished and their
 * queued copies have left. It updates a map of maps, since the kernel waits for a grace period
 * after each such update.
 */
public final class GracePeriod implements AutoCloseable {
  private final BpfMap inner = BpfMap.createArray("kerncast_grace", BpfMap.ARRAY, Integer.BYTES, 1);
  private final BpfMap outer = BpfMap.createOuter("kerncast_grace", inner, 1);

  /** Takes some milliseconds. */
  public void await() {
    outer.put(BpfMap.index(0), BpfMap.index(inner.descriptor().number()));
  }

  @Override
  public void close() {
    outer.close();
    inner.close();
  }
}
