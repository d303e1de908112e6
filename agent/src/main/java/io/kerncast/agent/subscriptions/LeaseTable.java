package io.kerncast.agent.subscriptions;

import java.util.Arrays;
import java.util.BitSet;

/** Gives each lease a number that routes refer to, so that a renewal rewrites no route. */
public final class LeaseTable {
  public static final int NONE = 0;

  /** Receives the end of each lease, so that the kernel can end leases without the agent. */
  public interface Listener {
    void set(int lease, long endNanos);
  }

  private final BitSet taken = new BitSet();
  private long[] ends = new long[64];
  private Listener listener = (_, _) -> {};

  /** Reports all current leases to the listener, and then every change. */
  public void setListener(Listener listener) {
    this.listener = listener;
    taken.stream().forEach(lease -> listener.set(lease, ends[lease]));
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
    listener.set(lease, endNanos);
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
