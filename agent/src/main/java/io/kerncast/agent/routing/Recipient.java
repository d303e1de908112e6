package io.kerncast.agent.routing;

import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.EgressDevice;
import java.net.Inet6Address;
import java.net.InetSocketAddress;

/** A subscriber with the source address and device of its copies. The source may be a wildcard. */
public record Recipient(
    InetSocketAddress source,
    InetSocketAddress target,
    Subscription subscription,
    EgressDevice egress) {
  boolean isV6() {
    return target.getAddress() instanceof Inet6Address;
  }
}
