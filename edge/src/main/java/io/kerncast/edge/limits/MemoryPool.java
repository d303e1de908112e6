package io.kerncast.edge.limits;

/** Accounts for the memory of one purpose, such as queues, against a limit. */
public final class MemoryPool {
  private final long limit;
  private long used;

  MemoryPool(long limit) {
    this.limit = limit;
  }

  /** Reserves the bytes if they all fit. A negative number releases bytes, and always succeeds. */
  public boolean tryReserve(long bytes) {
    if (bytes > 0 && used + bytes > limit) {
      return false;
    }
    used += bytes;
    return true;
  }

  /** Reserves the bytes even beyond the limit, as for state that was stored under a higher one. */
  public void reserve(long bytes) {
    used += bytes;
  }

  public void release(long bytes) {
    used -= bytes;
  }

  public long used() {
    return used;
  }

  public long limit() {
    return limit;
  }
}
