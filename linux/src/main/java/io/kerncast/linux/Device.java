package io.kerncast.linux;

import java.util.Optional;

/**
 * A network device.
 *
 * @param mac empty if its frames have no Ethernet header
 * @param kind "veth", "bridge" and so on; empty for hardware
 * @param up whether it is enabled and has a carrier
 * @param master the index of the bridge or bond that it is a port of, or 0
 * @param qdisc the kind of its root qdisc, such as "fq_codel" or "noqueue"
 * @param queueLength what its qdisc holds; 0 if it has none
 * @param peerNamespace the id of the network namespace that holds its peer, or {@link #NO_PEER}
 */
public record Device(
    int index,
    String name,
    Optional<Mac> mac,
    String kind,
    boolean up,
    int mtu,
    int master,
    String qdisc,
    int queueLength,
    long transmitDrops,
    int peerNamespace) {
  public static final int NO_PEER = -1;

  public boolean isVeth() {
    return kind.equals("veth");
  }
}
