package io.kerncast.agent.routing;

import io.kerncast.agent.network.Hop;
import io.kerncast.bpf.linux.Device;
import io.kerncast.bpf.plane.Destination;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;

/**
 * Splits a publish's recipients between the kernel and the agent; each is on exactly one side.
 *
 * @param fitsXdp whether no device gets more copies than an XDP ring holds
 */
record RoutePlan(List<Destination> kernel, List<Recipient> rest, int unreachable, boolean fitsXdp) {
  /**
   * A veth's ring, and the smallest common one of a NIC. It cannot drain while the program runs, so
   * more copies than this would be lost on every publish unless a qdisc holds them.
   */
  static final int RING = 256;

  /** Copies into veths share the CPU's backlog, which holds 1000 unless tuned. */
  static final int MAX_UNQUEUED = 768;

  static RoutePlan of(Audience audience, boolean v6, Function<Recipient, Optional<Hop>> hops) {
    List<Destination> kernel = new ArrayList<>();
    List<Recipient> rest = new ArrayList<>();
    Map<Integer, Integer> copies = new HashMap<>();
    int unqueued = 0;
    for (Recipient recipient : audience.recipients()) {
      boolean sameVersion = recipient.target().getAddress() instanceof Inet6Address == v6;
      Optional<Hop> hop =
          sameVersion && !recipient.translated() ? hops.apply(recipient) : Optional.empty();
      if (hop.isEmpty() || !hasRoom(hop.get().device(), copies, unqueued)) {
        rest.add(recipient);
        continue;
      }
      copies.merge(hop.get().device().index(), 1, Integer::sum);
      unqueued += hop.get().device().queueLength() == 0 ? 1 : 0;
      kernel.add(destination(recipient, hop.get()));
    }
    return new RoutePlan(
        List.copyOf(kernel),
        List.copyOf(rest),
        audience.unreachable(),
        copies.values().stream().allMatch(n -> n <= RING));
  }

  private static boolean hasRoom(Device device, Map<Integer, Integer> copies, int unqueued) {
    return copies.getOrDefault(device.index(), 0) < Math.max(RING, device.queueLength())
        && (device.queueLength() > 0 || unqueued < MAX_UNQUEUED);
  }

  private static Destination destination(Recipient recipient, Hop hop) {
    InetSocketAddress source = recipient.source();
    return new Destination(
        source.getAddress().equals(hop.source())
            ? source
            : new InetSocketAddress(hop.source(), source.getPort()),
        recipient.target(),
        hop.device().index(),
        hop.deviceMac(),
        hop.nextHop(),
        hop.mtu(),
        recipient.lease());
  }

  /** Whether the kernel has any part in it: copies to make, or a publish to drop. */
  boolean needsRoute() {
    return !kernel.isEmpty() || rest.isEmpty();
  }
}
