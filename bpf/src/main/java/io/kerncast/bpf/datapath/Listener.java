package io.kerncast.bpf.datapath;

import java.net.InetAddress;
import java.util.Map;
import java.util.Set;

/**
 * What the programs take for the broker's traffic.
 *
 * @param addresses the node's own, on which the broker's ports and the raw ports are served
 * @param serviceAddresses those that NAT on the node would lead to the broker's ports
 * @param sources the networks that may send
 * @param peers a publish that one of these sends from a broker port counts as relayed
 * @param podSources for each device that leads to pods, the only sources that it may bring
 * @param copyMark the skb mark of TC's copies, or 0 to leave it
 */
public record Listener(
    int firstPort,
    int portCount,
    Set<InetAddress> addresses,
    Set<InetAddress> serviceAddresses,
    Set<IpPrefix> sources,
    Set<InetAddress> peers,
    Map<Integer, Set<IpPrefix>> podSources,
    int copyMark) {
  /** For a node with no pods and no Service. */
  public static Listener of(
      int firstPort,
      int portCount,
      Set<InetAddress> addresses,
      Set<IpPrefix> sources,
      Set<InetAddress> peers) {
    return new Listener(firstPort, portCount, addresses, Set.of(), sources, peers, Map.of(), 0);
  }
}
