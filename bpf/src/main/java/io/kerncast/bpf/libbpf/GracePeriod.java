package io.kerncast.bpf.libbpf;

/**
 * Waits for the programs that are running now to finish, with the copies that they have queued. The
 * kernel does so after each update of a map of maps, which is this class's only use for one.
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
