package io.kerncast.bpf.datapath;

import io.kerncast.linux.Mac;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * Everything that a program needs to address one copy, resolved ahead of time.
 *
 * @param lease the number given to {@link DataPlane#setLease}, or 0 for a destination that never
 *     expires
 * @param keepsSender whether the copy has the publish's source, in place of {@code source}
 * @param tunnel if given, the copy travels inside a datagram to this peer
 * @param selection the same for all destinations of an entry
 */
public record Destination(
    InetSocketAddress source,
    InetSocketAddress target,
    EgressDevice egress,
    Mac deviceMac,
    Mac nextHop,
    int mtu,
    int lease,
    Framing framing,
    SubscriberRole role,
    boolean keepsSender,
    @Nullable Destination tunnel,
    Selection selection) {

  /** For a plain copy of every publish. */
  public Destination(
      InetSocketAddress source,
      InetSocketAddress target,
      EgressDevice egress,
      Mac deviceMac,
      Mac nextHop,
      int mtu,
      int lease,
      Framing framing,
      SubscriberRole role) {
    this(
        source,
        target,
        egress,
        deviceMac,
        nextHop,
        mtu,
        lease,
        framing,
        role,
        false,
        null,
        Selection.ALL);
  }

  /** Whether XDP can make the copy. */
  public boolean isPlain() {
    return !keepsSender && tunnel == null && selection.equals(Selection.ALL);
  }

  int device() {
    return egress.device();
  }
}
