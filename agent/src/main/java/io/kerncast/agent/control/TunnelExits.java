package io.kerncast.agent.control;

import static java.util.stream.Collectors.toMap;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.network.NextHop;
import io.kerncast.agent.network.NextHopResolver;
import io.kerncast.agent.network.PacketSender;
import io.kerncast.agent.socket.BrokerSockets;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.MulticastMaps;
import io.kerncast.bpf.datapath.MulticastMaps.TunnelExit;
import io.kerncast.linux.IpPacket;
import io.kerncast.linux.SocketAddresses;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Delivers the copies that peers have tunneled here because they keep their sender's address, or
 * are for a member of a queue group.
 */
public final class TunnelExits {
  /** Its id among the users of next hops. Subscriber sets have positive ones. */
  public static final int USER_ID = -1;

  private final NextHopResolver network;
  private final PacketSender sender;
  private final AgentCounters counters;
  private final BrokerSockets sockets;
  private Set<InetSocketAddress> endpoints = Set.of();
  private Map<InetSocketAddress, Subscription> members = Map.of();

  public TunnelExits(
      NextHopResolver network, PacketSender sender, BrokerSockets sockets, AgentCounters counters) {
    this.sockets = sockets;
    this.network = network;
    this.sender = sender;
    this.counters = counters;
  }

  /** Sets the only endpoints that a tunnel may deliver to. */
  public void setEndpoints(
      Set<InetSocketAddress> keepingSenders, Map<InetSocketAddress, Subscription> groupMembers) {
    endpoints = keepingSenders;
    members = groupMembers;
  }

  public void program(MulticastMaps maps) {
    maps.setTunnelExits(
        Stream.concat(endpoints.stream(), members.keySet().stream())
            .distinct()
            .limit(MulticastMaps.MAX_TUNNEL_EXITS)
            .collect(toMap(endpoint -> endpoint, this::exitOf)));
  }

  private TunnelExit exitOf(InetSocketAddress endpoint) {
    Subscription member = members.get(endpoint);
    if (member != null && member.needsNat()) {
      return TunnelExit.NONE;
    }
    return nextHop(endpoint.getAddress())
        .map(hop -> new TunnelExit(hop.device().index(), hop.deviceMac(), hop.nextHop(), hop.mtu()))
        .orElse(TunnelExit.NONE);
  }

  private Optional<NextHop> nextHop(InetAddress target) {
    return network.nextHop(
        USER_ID, SocketAddresses.wildcard(target instanceof Inet6Address), target);
  }

  /** Sends on a packet that TC has left to the agent. */
  void deliver(IpPacket packet, AccessPolicy policy) {
    Subscription member = packet.isDatagram() ? members.get(packet.udpTarget()) : null;
    if (member != null) {
      deliverToMember(packet, member, policy);
      return;
    }
    if (!packet.isDatagram() || !endpoints.contains(packet.udpTarget())) {
      counters.add(AgentCounter.TUNNEL_REFUSED);
      return;
    }
    InetAddress target = packet.header().target();
    NextHop hop = nextHop(target).orElse(null);
    boolean sent =
        hop != null
            ? sender.sendFrames(packet, hop.device(), hop.nextHop(), hop.mtu())
            : sender.sendRouted(
                packet, policy.isOwn(target) ? PacketSender.LOOPBACK_MTU : PacketSender.SAFE_MTU);
    counters.add(sent ? AgentCounter.SOCKET_COPIES : AgentCounter.SOCKET_TRANSMIT);
  }

  /** A socket's datagram passes the node's NAT, as the member's SUBSCRIBE did. */
  private void deliverToMember(IpPacket packet, Subscription member, AccessPolicy policy) {
    ByteBuffer message = packet.message();
    byte[] copy = new byte[message.remaining()];
    message.get(copy);
    InetSocketAddress target = packet.udpTarget();
    sockets.send(policy.sourceFor(target, Optional.ofNullable(member.via())), target, copy);
    counters.add(AgentCounter.SOCKET_COPIES);
  }
}
