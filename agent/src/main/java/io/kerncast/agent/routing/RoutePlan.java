package io.kerncast.agent.routing;

import io.kerncast.agent.network.NextHop;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.Destination;
import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.RingTarget;
import io.kerncast.bpf.datapath.SubscriberRole;
import io.kerncast.bpf.datapath.Tunnel;
import java.net.Inet6Address;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;

/**
 * Splits a publish's copies between the kernel and the agent. A group is never split: if one of its
 * endpoints needs the socket path, the agent serves them all.
 */
record RoutePlan(
    List<List<Destination>> kernel,
    List<List<Recipient>> rest,
    int unreachable,
    boolean needsSender,
    List<RingTarget> rings) {
  /** A list gives the length of a device's run in 16 bits. */
  private static final int MAX_COPIES = 65_535;

  static RoutePlan of(
      RecipientList recipientList, boolean v6, Function<Recipient, Optional<NextHop>> hops) {
    List<List<Destination>> kernel = new ArrayList<>();
    List<List<Recipient>> rest = new ArrayList<>();
    Set<TunnelForm> tunnelForms = new HashSet<>();
    Set<InetSocketAddress> ambiguous = ambiguousEndpoints(recipientList);
    for (List<Recipient> entry : recipientList.entries()) {
      List<NextHop> found = new ArrayList<>(entry.size());
      for (Recipient recipient : entry) {
        if (recipient.isV6() == v6
            && !recipient.subscription().needsNat()
            && (ambiguous.isEmpty() || !ambiguous.contains(recipient.queuedEndpoint()))) {
          hops.apply(recipient).ifPresent(found::add);
        }
      }
      if (found.size() < entry.size()
          || kernel.size() == MAX_COPIES
          || !sharesTunnelForm(entry, tunnelForms)) {
        rest.add(entry);
        continue;
      }
      Destination[] destinations = new Destination[entry.size()];
      Arrays.setAll(destinations, i -> destination(entry.get(i), found.get(i)));
      kernel.add(List.of(destinations));
    }
    return new RoutePlan(
        List.copyOf(kernel),
        List.copyOf(rest),
        recipientList.unreachable(),
        recipientList.needsSender(),
        recipientList.rings().targets());
  }

  /**
   * The endpoints that get copies of several kinds. The overflow queue knows a refused copy only by
   * its endpoint, and could not tell which kind to send.
   */
  private static Set<InetSocketAddress> ambiguousEndpoints(RecipientList recipientList) {
    if (recipientList.entries().stream()
        .allMatch(entry -> entry.size() == 1 && entry.getFirst().isPlain())) {
      return Set.of();
    }
    Map<InetSocketAddress, Subscription> first = new HashMap<>();
    Set<InetSocketAddress> ambiguous = new HashSet<>();
    for (List<Recipient> entry : recipientList.entries()) {
      for (Recipient recipient : entry) {
        Subscription own = recipient.subscription();
        Subscription other = first.computeIfAbsent(recipient.queuedEndpoint(), _ -> own);
        if (own.framing() != other.framing()
            || own.options().keepsSender() != other.options().keepsSender()) {
          ambiguous.add(recipient.queuedEndpoint());
        }
      }
    }
    return ambiguous;
  }

  /** TC wraps a publish only once, so all of a route's tunneled copies must look alike. */
  private record TunnelForm(Framing framing, boolean outerV6) {}

  /** Adds the form of the entry's tunneled copies, unless there would be several forms then. */
  private static boolean sharesTunnelForm(List<Recipient> entry, Set<TunnelForm> forms) {
    if (entry.size() == 1 && entry.getFirst().packetPath() == null) {
      return true;
    }
    Set<TunnelForm> all = new HashSet<>(forms);
    for (Recipient recipient : entry) {
      if (recipient.packetPath() instanceof PacketPath.Tunneled tunnel) {
        all.add(
            new TunnelForm(
                framingOf(recipient), tunnel.peer().getAddress() instanceof Inet6Address));
      }
    }
    if (all.size() <= 1) {
      forms.addAll(all);
    }
    return all.size() <= 1;
  }

  private static Framing framingOf(Recipient recipient) {
    return recipient.packetPath() instanceof PacketPath.Tunneled tunnel && tunnel.group() != null
        ? Framing.RAW
        : recipient.subscription().framing();
  }

  private static Destination destination(Recipient recipient, NextHop nextHop) {
    Subscription subscription = recipient.subscription();
    InetSocketAddress source = sourceOf(recipient, nextHop);
    Destination tunnel = null;
    int mtu = nextHop.mtu();
    if (recipient.packetPath() instanceof PacketPath.Tunneled(InetSocketAddress peer, _)) {
      tunnel =
          new Destination(
              ownSource(recipient, nextHop),
              peer,
              nextHop.egress(),
              nextHop.deviceMac(),
              nextHop.nextHop(),
              mtu,
              LeaseTable.NONE,
              Framing.RAW,
              SubscriberRole.PEER);
      mtu -= Tunnel.overheadBytes(peer.getAddress() instanceof Inet6Address);
    }
    return new Destination(
        source,
        recipient.wireTarget(),
        nextHop.egress(),
        nextHop.deviceMac(),
        nextHop.nextHop(),
        mtu,
        subscription.lease(),
        framingOf(recipient),
        subscription.role(),
        subscription.options().keepsSender(),
        tunnel,
        recipient.selection());
  }

  private static InetSocketAddress sourceOf(Recipient recipient, NextHop nextHop) {
    InetSocketAddress service = recipient.subscription().service();
    return service != null ? service : ownSource(recipient, nextHop);
  }

  private static InetSocketAddress ownSource(Recipient recipient, NextHop nextHop) {
    InetSocketAddress source = recipient.source();
    return source.getAddress().equals(nextHop.source())
        ? source
        : new InetSocketAddress(nextHop.source(), source.getPort());
  }

  /** Whether the kernel has any part in it: copies to make, or a publish to drop. */
  boolean needsRoute() {
    return !kernel.isEmpty() || !rings.isEmpty() || rest.isEmpty();
  }
}
