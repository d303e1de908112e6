package io.kerncast.agent.control;

import static java.util.stream.Collectors.toMap;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.network.NextHop;
import io.kerncast.agent.network.NextHopResolver;
import io.kerncast.agent.network.PacketSender;
import io.kerncast.bpf.datapath.MulticastMaps;
import io.kerncast.bpf.datapath.MulticastMaps.TunnelExit;
import io.kerncast.linux.IpPacket;
import io.kerncast.linux.SocketAddresses;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.Optional;
import java.util.Set;

/** Delivers the copies that peers have tunneled here because they keep their sender's address. */
public final class TunnelExits {
  /** Its id among the users of next hops. Subscriber sets have positive ones. */
  public static final int USER_ID = -1;

  private final NextHopResolver network;
  private final PacketSender sender;
  private final AgentCounters counters;
  private Set<InetSocketAddress> endpoints = Set.of();

  public TunnelExits(NextHopResolver network, PacketSender sender, AgentCounters counters) {
    this.network = network;
    this.sender = sender;
    this.counters = counters;
  }

  /** Sets the only endpoints that a tunnel may deliver to. */
  public void setEndpoints(Set<InetSocketAddress> next) {
    endpoints = next;
  }

  public void program(MulticastMaps maps) {
    maps.setTunnelExits(
        endpoints.stream()
            .limit(MulticastMaps.MAX_TUNNEL_EXITS)
            .collect(toMap(endpoint -> endpoint, this::exitOf)));
  }

  private TunnelExit exitOf(InetSocketAddress endpoint) {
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
}
