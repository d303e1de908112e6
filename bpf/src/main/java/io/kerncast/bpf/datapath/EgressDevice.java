package io.kerncast.bpf.datapath;

/**
 * A device that copies leave by, with the properties that limit how many it takes at once.
 *
 * @param device its index; 0 in {@link #UNKNOWN}
 * @param mbps its speed; 0 if it has neither a wire nor a qdisc
 * @param splitsBatches whether a GSO batch takes a place in a ring or backlog for each datagram
 * @param shaped whether its qdisc is tbf. That qdisc splits a batch that exceeds its bucket, drops
 *     the datagrams that do not fit its queue, and still reports success.
 */
public record EgressDevice(int device, Kind kind, int mbps, boolean splitsBatches, boolean shaped) {
  /** For copies whose device only the kernel's network stack knows. */
  public static final EgressDevice UNKNOWN = new EgressDevice(0, Kind.NIC, 0, false, false);

  public enum Kind {
    /** Copies wait in the peer's ring, or in the CPU's backlog. */
    VETH,
    /** A bridge or netkit device. Copies wait in the CPU's backlog. */
    VIRTUAL,
    /** A NIC, or a device on top of one. */
    NIC,
    /** A NIC whose driver does not report a speed, so that the speed is a guess. */
    NIC_OF_UNKNOWN_SPEED
  }

  /** Whether a NAPI poll on this node consumes the device's copies. */
  public boolean isPolled() {
    return kind == Kind.VETH || kind == Kind.VIRTUAL;
  }
}
