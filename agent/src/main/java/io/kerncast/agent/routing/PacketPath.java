package io.kerncast.agent.routing;

import io.kerncast.agent.network.NextHop;
import io.kerncast.bpf.datapath.ScopedGroup;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/** How a copy travels that a UDP socket cannot make, since it is multicast or keeps its sender. */
public sealed interface PacketPath {
  /**
   * In a frame to a known next hop, which for a member of a group is the group's MAC address.
   *
   * @param mark the skb mark by which the CNI knows the node's own traffic
   */
  record Frame(NextHop hop, int mark) implements PacketPath {}

  /** As an IP packet that the kernel routes, because no next hop is known. */
  record Routed(int mtu) implements PacketPath {}

  /**
   * Inside a datagram to a peer.
   *
   * @param group null unless it is multicast
   */
  record Tunneled(InetSocketAddress peer, @Nullable ScopedGroup group) implements PacketPath {}
}
