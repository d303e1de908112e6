package io.kerncast.agent.network;

import io.kerncast.linux.Conntrack;
import java.net.InetAddress;
import java.util.List;
import java.util.Set;

/** What the broker needs to know about the node's network. */
public interface NodeNetwork extends NextHopResolver, AutoCloseable {
  /**
   * What has changed in the network.
   *
   * @param everything whether the topology, and so any next hop, may have changed
   * @param users the ids of the users whose next hop has failed, or has a new MAC address
   */
  record Changes(boolean everything, Set<Integer> users) {}

  Topology topology();

  PodNetwork pods();

  /** Reads the devices that each lead to one pod. No event tells when a pod's addresses change. */
  List<PodDevice> podDevices();

  /**
   * Reads the addresses of pods that had none yet, and returns whether {@link #pods} has changed.
   */
  boolean findNewPodAddresses();

  /** The addresses that a datagram had before NAT on this node, such as a Service's. */
  Conntrack.Flow beforeNat(Conntrack.Flow received);

  /** Whether netfilter knows that a datagram was sent with these addresses, with no NAT. */
  boolean isUntranslated(Conntrack.Flow received);

  /**
   * Keeps a Service's NAT in effect for the answers to a flow that netfilter seldom sees. Returns
   * whether it had to be restored.
   */
  boolean keepNat(Conntrack.Flow sent, Conntrack.Flow received);

  /** The targets in use whose next hop has not answered since before the given time. */
  Set<InetAddress> unreachableSince(long nanos);

  /** Probes the stale and failed next hops. It runs on a timer, so that it causes no storm. */
  void probeNeighbours();

  /** Reads the topology again and empties the caches. Users must ask for their next hops again. */
  void resync();

  @Override
  void close();
}
