package io.kerncast.edge.limits;

/** Bytes of memory set aside for one purpose. */
public final class Budget {
  private final long limit;
  private long used;

  Budget(long limit) {
    this.limit = limit;
  }

  /** Takes nothing unless all fit. A negative number gives back, and always succeeds. */
  public boolean tryTake(long bytes) {
    if (bytes > 0 && used + bytes > limit) {
      return false;
    }
    used += bytes;
    return true;
  }

  /** For what cannot be refused, such as that which was stored under a higher limit. */
  public void take(long bytes) {
    used += bytes;
  }

  public void give(long bytes) {
    used -= bytes;
  }

  public long used() {
    return used;
  }

  public long limit() {
    return limit;
  }
}
