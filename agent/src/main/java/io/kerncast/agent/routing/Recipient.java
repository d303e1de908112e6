package io.kerncast.agent.routing;

import io.kerncast.agent.subscriptions.Claim;
import io.kerncast.bpf.plane.Egress;
import java.net.Inet6Address;
import java.net.InetSocketAddress;

/** One copy of each publish. The source's address may be a wildcard. */
public record Recipient(
    InetSocketAddress source, InetSocketAddress target, Claim claim, Egress egress) {
  boolean isV6() {
    return target.getAddress() instanceof Inet6Address;
  }
}
