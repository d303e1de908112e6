package io.kerncast.agent.queue;

import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.TransmitBudgets;
import java.net.InetSocketAddress;
import java.util.LinkedHashMap;
import java.util.SequencedMap;
import java.util.function.LongSupplier;
import java.util.function.ObjLongConsumer;
import org.jspecify.annotations.Nullable;

/**
 * Tells a copy that a filter on the device has dropped, as a CNI's policy does, from one that has
 * met a full queue. The kernel reports both alike, but only the second is worth waiting for.
 *
 * <p>It works for a pod's device without a qdisc. A bridge or netkit device then never reports a
 * full queue, and a veth counts each such refusal as a transmit drop.
 */
final class EgressFilters {
  /** A policy may change, so an endpoint is examined again after this time. */
  static final long MEMORY_NANOS = 10_000_000_000L;

  private record Refusal(InetSocketAddress endpoint, long transmitDrops) {}

  private final EgressDevice egress;
  private final LongSupplier transmitDrops;
  private final ObjLongConsumer<InetSocketAddress> onFound;
  private final SequencedMap<InetSocketAddress, Long> untilNanos = new LinkedHashMap<>();
  private @Nullable Refusal latest;

  /** {@code onFound} gets each filtered endpoint, with the time until which it is remembered. */
  EgressFilters(
      EgressDevice egress, LongSupplier transmitDrops, ObjLongConsumer<InetSocketAddress> onFound) {
    this.egress = egress;
    this.transmitDrops = transmitDrops;
    this.onFound = onFound;
  }

  /** Call it for each refusal. A veth's filter is found at the second in a row. */
  boolean isFiltered(InetSocketAddress endpoint, long nowNanos) {
    if (!egress.isPolled() || egress.mbps() > 0) {
      return false;
    }
    if (untilNanos.getOrDefault(endpoint, nowNanos) > nowNanos) {
      return true;
    }
    if (egress.kind() == EgressDevice.Kind.VETH) {
      Refusal before = latest;
      latest = new Refusal(endpoint, transmitDrops.getAsLong());
      if (!latest.equals(before)) {
        return false;
      }
    }
    untilNanos.putLast(endpoint, nowNanos + MEMORY_NANOS);
    if (untilNanos.size() > TransmitBudgets.FILTERED_ENDPOINTS) {
      untilNanos.pollFirstEntry();
    }
    onFound.accept(endpoint, nowNanos + MEMORY_NANOS);
    return true;
  }
}
