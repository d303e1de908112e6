package io.kerncast.agent.routing;

import static java.util.Objects.requireNonNullElse;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.network.NextHop;
import io.kerncast.agent.network.NextHopResolver;
import io.kerncast.agent.network.PacketSender;
import io.kerncast.agent.subscriptions.CopyOptions;
import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.ScopedGroup;
import java.net.InetSocketAddress;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Finds the way to each subscriber of one subscriber set.
 *
 * @param group the multicast group that the set belongs to, if any
 */
record RecipientFactory(
    NextHopResolver network, AccessPolicy policy, int setId, @Nullable ScopedGroup group) {

  /** Empty for a member whose device has gone. */
  Optional<Recipient> of(MergedSubscriber subscriber) {
    InetSocketAddress target = subscriber.endpoint();
    Subscription subscription = subscriber.subscription();
    InetSocketAddress source = policy.sourceFor(target, Optional.ofNullable(subscription.via()));
    CopyOptions.Member member = subscription.options().member();
    if (member != null) {
      return network
          .nextHopToMember(member.device(), target.getAddress(), member.group())
          .map(hop -> recipient(subscriber, source, Optional.of(hop), frameTo(hop)));
    }
    InetSocketAddress peer = tunnelPeer(subscriber).orElse(null);
    if (peer != null) {
      InetSocketAddress outer = policy.sourceForPeer(peer);
      return Optional.of(
          recipient(subscriber, outer, nextHop(outer, peer), new PacketPath.Tunneled(peer, group)));
    }
    Optional<NextHop> hop = nextHop(source, target);
    if (!subscription.options().keepsSender()) {
      return Optional.of(new Recipient(source, target, subscription, egressOf(hop), null));
    }
    PacketPath path =
        hop.map(this::frameTo)
            .orElse(
                new PacketPath.Routed(
                    policy.isOwn(target.getAddress())
                        ? PacketSender.LOOPBACK_MTU
                        : PacketSender.SAFE_MTU));
    return Optional.of(recipient(subscriber, source, hop, path));
  }

  private PacketPath frameTo(NextHop hop) {
    return new PacketPath.Frame(hop, policy.pods().copyMark());
  }

  /** Whether the next hop toward the subscriber, or toward its node, has stopped answering. */
  boolean isUnreachable(MergedSubscriber subscriber) {
    if (subscriber.subscription().options().member() != null) {
      return false;
    }
    Optional<InetSocketAddress> peer = tunnelPeer(subscriber);
    InetSocketAddress target = peer.orElse(subscriber.endpoint());
    InetSocketAddress source =
        peer.isPresent()
            ? policy.sourceForPeer(target)
            : policy.sourceFor(target, Optional.ofNullable(subscriber.subscription().via()));
    return network.isUnreachable(setId, source.getAddress(), target.getAddress());
  }

  /**
   * The peer that unwraps the subscriber's copies, if they cannot cross the network as they are.
   */
  private Optional<InetSocketAddress> tunnelPeer(MergedSubscriber subscriber) {
    CopyOptions options = subscriber.subscription().options();
    if (group == null && !options.keepsSender() && options.node() == null) {
      return Optional.empty();
    }
    return Optional.of(requireNonNullElse(options.node(), subscriber.endpoint().getAddress()))
        .filter(node -> group != null || policy.peers().contains(node))
        .map(node -> new InetSocketAddress(node, policy.firstPort()));
  }

  private Optional<NextHop> nextHop(InetSocketAddress source, InetSocketAddress target) {
    return network.nextHop(setId, source.getAddress(), target.getAddress());
  }

  /**
   * The agent writes these packets' headers itself, so it needs the source that the route gives.
   */
  private static Recipient recipient(
      MergedSubscriber subscriber,
      InetSocketAddress source,
      Optional<NextHop> hop,
      PacketPath path) {
    return new Recipient(
        hop.map(found -> new InetSocketAddress(found.source(), source.getPort())).orElse(source),
        subscriber.endpoint(),
        subscriber.subscription(),
        egressOf(hop),
        path);
  }

  private static EgressDevice egressOf(Optional<NextHop> hop) {
    return hop.map(NextHop::egress).orElse(EgressDevice.UNKNOWN);
  }
}
