package io.kerncast.agent.routing;

import io.kerncast.agent.network.NextHop;
import io.kerncast.bpf.datapath.Destination;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;

/**
 * Splits a publish's copies between the kernel and the agent. A group is never split: if one of its
 * endpoints needs the socket path, the agent serves them all.
 */
record RoutePlan(List<List<Destination>> kernel, List<List<Recipient>> rest, int unreachable) {
  /** A list gives the length of a device's run in 16 bits. */
  private static final int MAX_COPIES = 65_535;

  static RoutePlan of(
      RecipientList recipientList, boolean v6, Function<Recipient, Optional<NextHop>> hops) {
    List<List<Destination>> kernel = new ArrayList<>();
    List<List<Recipient>> rest = new ArrayList<>();
    for (List<Recipient> entry : recipientList.entries()) {
      List<NextHop> found = new ArrayList<>(entry.size());
      for (Recipient recipient : entry) {
        if (recipient.isV6() == v6 && !recipient.subscription().needsNat()) {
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
    return new RoutePlan(List.copyOf(kernel), List.copyOf(rest), recipientList.unreachable());
  }

  private static Destination destination(Recipient recipient, NextHop nextHop) {
    return new Destination(
        sourceOf(recipient, nextHop),
        recipient.target(),
        nextHop.egress(),
        nextHop.deviceMac(),
        nextHop.nextHop(),
        nextHop.mtu(),
        recipient.subscription().lease(),
        recipient.subscription().framing(),
        recipient.subscription().role());
  }

  private static InetSocketAddress sourceOf(Recipient recipient, NextHop nextHop) {
    InetSocketAddress service = recipient.subscription().service();
    if (service != null) {
      return service;
    }
    InetSocketAddress source = recipient.source();
    return source.getAddress().equals(nextHop.source())
        ? source
        : new InetSocketAddress(nextHop.source(), source.getPort());
  }

  /** Whether the kernel has any part in it: copies to make, or a publish to drop. */
  boolean needsRoute() {
    return !kernel.isEmpty() || rest.isEmpty();
  }
}
