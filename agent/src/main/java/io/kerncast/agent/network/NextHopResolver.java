package io.kerncast.agent.network;

import java.net.InetAddress;
import java.util.Optional;

/**
 * Finds the device and next hop for a copy. The source address may be a wildcard.
 *
 * <p>The caller passes an id of its own as {@code userId}, and gets it back in {@link
 * NodeNetwork.Changes} when that next hop changes.
 */
public interface NextHopResolver {
  /** Empty if a BPF program cannot send to the target, so that only a socket can. */
  Optional<NextHop> nextHop(int userId, InetAddress source, InetAddress target);

  /** How a multicast packet gets to the pod behind a device. Empty if the device is gone. */
  Optional<NextHop> nextHopToMember(int device, InetAddress pod, InetAddress group);

  /** Says why {@link #nextHop} has found none. */
  NextHopFailure whyNoNextHop(InetAddress source, InetAddress target);

  /** Whether the next hop has failed to answer ARP or NDP, and has not answered since. */
  boolean isUnreachable(int userId, InetAddress source, InetAddress target);
}
