package io.kerncast.agent.routing;

import io.kerncast.agent.subscriptions.CopyOptions;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.QueuedPublish;
import io.kerncast.bpf.datapath.ScopedGroup;
import io.kerncast.bpf.datapath.Selection;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * A subscriber with the source address and device of its copies. The source may be a wildcard.
 *
 * @param packetPath null for a plain UDP copy
 */
public record Recipient(
    InetSocketAddress source,
    InetSocketAddress target,
    Subscription subscription,
    EgressDevice egress,
    @Nullable PacketPath packetPath) {

  /** The IP version of the publishes that a program can copy to it. */
  boolean isV6() {
    InetAddress address =
        packetPath instanceof PacketPath.Tunneled(_, ScopedGroup group) && group != null
            ? group.group()
            : wireTarget().getAddress();
    return address instanceof Inet6Address;
  }

  /** Where a copy is addressed: a member of a multicast group gets it at the group's address. */
  public InetSocketAddress wireTarget() {
    CopyOptions.Member member = subscription.options().member();
    return member == null ? target : new InetSocketAddress(member.group(), target.getPort());
  }

  /** What a record of the overflow queue calls it. */
  public InetSocketAddress queuedEndpoint() {
    CopyOptions.Member member = subscription.options().member();
    return member == null
        ? target
        : QueuedPublish.endpointOfDevice(member.device(), target.getPort());
  }

  Selection selection() {
    return subscription.options().selection();
  }

  /** Whether it takes every publish as a plain UDP copy, which XDP can make. */
  boolean isPlain() {
    return packetPath == null && selection().equals(Selection.ALL);
  }
}
