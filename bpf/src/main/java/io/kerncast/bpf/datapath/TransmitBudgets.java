package io.kerncast.bpf.datapath;

import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.linux.SocketAddresses;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.VarHandle;
import java.net.InetSocketAddress;
import java.util.function.LongPredicate;

/**
 * The agent's view of the budgets of {@code budget.h}. It tells when the hooks' copies have left,
 * so that what the agent sends neither overtakes them nor meets a full ring.
 */
public final class TransmitBudgets {
  // As in layout.h and budget.h.
  static final int LINKS = 256;
  public static final int FILTERED_ENDPOINTS = 4096;
  private static final long UNSEEN_COPIES_NANOS = 5_000_000;
  private static final long BUSY_NAPI_NANOS = 100_000_000;
  private static final long SLOW_COPY_NANOS = 4000;

  private static final VarHandle INT = JAVA_INT.varHandle();
  private static final VarHandle LONG = JAVA_LONG.varHandle();

  private final MemorySegment state;
  private final MemorySegment cpus;
  private final MemorySegment links;
  private final BpfMap filtered;

  TransmitBudgets(MemorySegment state, MemorySegment cpus, MemorySegment links, BpfMap filtered) {
    this.filtered = filtered;
    this.state = state;
    this.cpus = cpus;
    this.links = links;
  }

  static BpfMap createFilteredMap() {
    return BpfMap.createLruHash(
        "filtered", OverflowLayout.ENDPOINT.bytes(), Long.BYTES, FILTERED_ENDPOINTS);
  }

  static int linkOf(int device) {
    return device % LINKS;
  }

  /** Whether a CPU's copies of that epoch have left, like {@code copies_have_left} in budget.h. */
  public boolean haveLeft(int cpu, int epoch, long nowNanos) {
    long at = (long) cpu * OverflowLayout.CPU_BUDGET.bytes();
    int copies = (int) INT.getVolatile(cpus, at + OverflowLayout.COPIES);
    if (copies == 0 || cpus.get(JAVA_INT, at + OverflowLayout.EPOCH) != epoch) {
      return true;
    }
    long age = nowNanos - cpus.get(JAVA_LONG, at + OverflowLayout.LAST_COPY);
    if (state.get(JAVA_LONG, OverflowLayout.POLLS_TRACED) == 0) {
      return age >= copies * SLOW_COPY_NANOS;
    }
    boolean idle =
        cpus.get(JAVA_INT, at + OverflowLayout.POLL_ENDED) != 0
            && cpus.get(JAVA_LONG, at + OverflowLayout.BUSY_NAPIS) == 0;
    return age > (idle ? UNSEEN_COPIES_NANOS : BUSY_NAPI_NANOS);
  }

  /** Returns a test of whether, at a given time, the copies now waiting on a device have left. */
  public LongPredicate watch(int device) {
    long at = offsetOf(device);
    long due = (long) LONG.getVolatile(links, at + OverflowLayout.DUE);
    int cpu = links.get(JAVA_INT, at + OverflowLayout.LINK_CPU);
    int epoch = links.get(JAVA_INT, at + OverflowLayout.LINK_CPU_EPOCH);
    return now -> now >= due && haveLeft(cpu, epoch, now);
  }

  /** Keeps XDP from sending by the device until a {@link System#nanoTime}. */
  public void reserve(int device, long untilNanos) {
    LONG.setVolatile(links, offsetOf(device) + OverflowLayout.AGENT_SENDS_UNTIL, untilNanos);
  }

  /**
   * Until a {@link System#nanoTime}, TC counts a refused copy to the endpoint, and does not queue
   * it.
   */
  public void markFiltered(InetSocketAddress endpoint, long untilNanos) {
    filtered.put(
        OverflowLayout.endpoint(endpoint),
        SocketAddresses.struct(Long.BYTES).putLong(0, untilNanos));
  }

  private static long offsetOf(int device) {
    return (long) linkOf(device) * OverflowLayout.LINK_BUDGET.bytes();
  }
}
