package io.kerncast.bpf.datapath;

import io.kerncast.linux.Mac;
import java.net.InetSocketAddress;

/**
 * Everything that a program needs to address one copy, resolved ahead of time.
 *
 * @param lease the number given to {@link DataPlane#setLease}, or 0 for a destination that never
 *     expires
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
    SubscriberRole role) {
  int device() {
    return egress.device();
  }
}
