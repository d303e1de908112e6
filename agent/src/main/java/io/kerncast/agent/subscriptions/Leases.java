package io.kerncast.agent.subscriptions;

import java.util.Arrays;
import java.util.BitSet;

/** Numbers the leases, so that the kernel can end them too, and a renewal changes no route. */
public final class Leases {
  public static final int NONE = 0;

  public interface Mirror {
    void set(int lease, long endNanos);
  }

  private final BitSet taken = new BitSet();
  private long[] ends = new long[64];
  private Mirror mirror = (_, _) -> {};

  /** Tells the mirror of all leases now, and of each change from now on. */
  public void mirrorTo(Mirror mirror) {
    this.mirror = mirror;
    taken.stream().forEach(lease -> mirror.set(lease, ends[lease]));
  }

  public int open(long endNanos) {
    int lease = taken.nextClearBit(NONE + 1);
    taken.set(lease);
    if (lease >= ends.length) {
      ends = Arrays.copyOf(ends, 2 * lease);
    }
    renew(lease, endNanos);
    return lease;
  }

  public void renew(int lease, long endNanos) {
    ends[lease] = endNanos;
    mirror.set(lease, endNanos);
  }

  long endOf(int lease) {
    return ends[lease];
  }

  public void close(int lease) {
    taken.clear(lease);
  }

  /** One above the highest number in use. */
  public int bound() {
    return taken.length();
  }
}
