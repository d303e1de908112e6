package io.kerncast.agent.routing;

import io.kerncast.agent.network.Hop;
import io.kerncast.bpf.plane.Destination;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;

/**
 * Splits a publish's copies between the kernel and the agent. Each is on exactly one side, so a
 * group stays whole: if one member needs the agent, all get it.
 */
record RoutePlan(List<List<Destination>> kernel, List<List<Recipient>> rest, int unreachable) {
  /** A list gives the length of a device's run in 16 bits. */
  private static final int MAX_COPIES = 65_535;

  static RoutePlan of(Audience audience, boolean v6, Function<Recipient, Optional<Hop>> hops) {
    List<List<Destination>> kernel = new ArrayList<>();
    List<List<Recipient>> rest = new ArrayList<>();
    for (List<Recipient> entry : audience.entries()) {
      List<Hop> found = new ArrayList<>(entry.size());
      for (Recipient recipient : entry) {
        if (recipient.isV6() == v6 && !recipient.claim().translated()) {
          hops.apply(recipient).ifPresent(found::add);
        }
      }
      if (found.size() < entry.size() || kernel.size() == MAX_COPIES) {
        rest.add(entry);
        continue;
      }
      Destination[] destinations = new Destination[entry.size()];
      Arrays.setAll(destinations, i -> destination(entry.get(i), found.get(i)));
      kernel.add(List.of(destinations));
    }
    return new RoutePlan(List.copyOf(kernel), List.copyOf(rest), audience.unreachable());
  }

  private static Destination destination(Recipient recipient, Hop hop) {
    InetSocketAddress source = recipient.source();
    return new Destination(
        source.getAddress().equals(hop.source())
            ? source
            : new InetSocketAddress(hop.source(), source.getPort()),
        recipient.target(),
        hop.egress(),
        hop.deviceMac(),
        hop.nextHop(),
        hop.mtu(),
        recipient.claim().lease(),
        recipient.claim().form(),
        recipient.claim().role());
  }

  /** Whether the kernel has any part in it: copies to make, or a publish to drop. */
  boolean needsRoute() {
    return !kernel.isEmpty() || rest.isEmpty();
  }
}
