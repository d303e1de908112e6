package io.kerncast.bpf.datapath;

import static io.kerncast.linux.SocketAddresses.struct;

import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.GracePeriod;
import io.kerncast.bpf.pins.Pins;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.IntToLongFunction;

/** Reads the programs' per-CPU counters, which outlive any one data plane. Thread-safe. */
public final class KernelCounters implements AutoCloseable {
  /**
   * The sums over all CPUs.
   *
   * @param xdpCopiesFailed copies that a broadcast left out: the device was down, memory was short;
   *     a lower bound while traffic flows
   */
  public record Totals(
      long xdpPublishes,
      long xdpCopies,
      long xdpCopiesFailed,
      long tcPublishes,
      long tcCopies,
      long tcCopiesFailed,
      long leaseExpired,
      long noSubscribers,
      long sourceRefused,
      long unreachable,
      long publisherRefused,
      long rateLimited,
      long unknownTopic,
      long looped,
      long queueFull,
      long xdpDriverDrops,
      long unknownPod,
      long ringCopies,
      long ringBlocked) {
    public static final Totals NONE =
        new Totals(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  }

  /** The least time between grace periods, so that the many reads of a scrape wait only once. */
  private static final long WAIT_EVERY_NANOS = 250_000_000;

  private final BpfMap counters;
  private final BpfMap refusals;
  private final BpfMap rings;
  private final GracePeriod grace = new GracePeriod();
  private long xdpCopiesFailed;
  private long waitedNanos;

  /** Continues from the pinned counts, so that drops while no agent ran are still reported. */
  public KernelCounters(Pins pins) {
    counters = open(pins, Layout.COUNTERS);
    refusals = open(pins, Layout.REFUSALS);
    rings = open(pins, SharedRingLayout.COUNTERS);
  }

  private static BpfMap open(Pins pins, CStruct struct) {
    return pins.openOrPin(
        Pins.Directory.LAYOUT,
        struct.name(),
        () -> BpfMap.createArray(struct.name(), BpfMap.PERCPU_ARRAY, struct.bytes(), 1));
  }

  BpfMap refusals() {
    return refusals;
  }

  List<BpfMap> maps() {
    return List.of(counters, refusals, rings);
  }

  public synchronized Totals read() {
    IntToLongFunction refused = sample(refusals, Layout.REFUSALS);
    IntToLongFunction sum = sample(counters, Layout.COUNTERS);
    IntToLongFunction inRings = sample(rings, SharedRingLayout.COUNTERS);
    long asked = sum.applyAsLong(Layout.XDP_COPIES_ASKED);
    if (asked - accountedFor(sum) > xdpCopiesFailed
        && System.nanoTime() - waitedNanos > WAIT_EVERY_NANOS) {
      // The missing copies may only be queued. After a grace period they are made, or lost.
      grace.await();
      waitedNanos = System.nanoTime();
      sum = sample(counters, Layout.COUNTERS);
      xdpCopiesFailed = Math.max(xdpCopiesFailed, asked - accountedFor(sum));
    }
    return new Totals(
        sum.applyAsLong(Layout.XDP_PUBLISHES),
        sum.applyAsLong(Layout.XDP_COPIES),
        xdpCopiesFailed,
        sum.applyAsLong(Layout.TC_PUBLISHES),
        sum.applyAsLong(Layout.TC_COPIES),
        sum.applyAsLong(Layout.TC_COPIES_FAILED),
        sum.applyAsLong(Layout.XDP_EXPIRED) + sum.applyAsLong(Layout.TC_EXPIRED),
        sum.applyAsLong(Layout.NO_SUBSCRIBERS),
        sum.applyAsLong(Layout.SOURCE_REFUSED),
        sum.applyAsLong(Layout.UNREACHABLE),
        refused.applyAsLong(Layout.REFUSED_PUBLISHER),
        refused.applyAsLong(Layout.REFUSED_RATE),
        refused.applyAsLong(Layout.UNKNOWN_TOPIC),
        refused.applyAsLong(Layout.LOOP),
        refused.applyAsLong(Layout.QUEUE_FULL),
        refused.applyAsLong(Layout.XDP_DRIVER),
        refused.applyAsLong(Layout.UNKNOWN_POD),
        inRings.applyAsLong(SharedRingLayout.COPIES),
        inRings.applyAsLong(SharedRingLayout.BLOCKED));
  }

  private static long accountedFor(IntToLongFunction sum) {
    return sum.applyAsLong(Layout.XDP_COPIES) + sum.applyAsLong(Layout.XDP_EXPIRED);
  }

  /** Reads the map, and returns a function from a counter's offset to its sum over all CPUs. */
  private static IntToLongFunction sample(BpfMap map, CStruct counts) {
    ByteBuffer values = struct(counts.bytes() * BpfMap.possibleCpus());
    map.read(BpfMap.index(0), values);
    return offset -> {
      long sum = 0;
      for (int at = offset; at < values.limit(); at += counts.bytes()) {
        sum += values.getLong(at);
      }
      return sum;
    };
  }

  @Override
  public synchronized void close() {
    maps().forEach(BpfMap::close);
    grace.close();
  }
}
