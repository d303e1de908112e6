package io.kerncast.agent.subscriptions;

import io.kerncast.bpf.datapath.IpPrefix;
import io.kerncast.bpf.datapath.Selection;
import io.kerncast.client.net.Cidr;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.Source;
import io.kerncast.crds.SubscriberSpec;
import java.net.InetAddress;
import org.jspecify.annotations.Nullable;

/**
 * What sets a subscription's copies apart from plain ones. Subscriptions of one endpoint share a
 * copy only if their options are equal.
 *
 * @param keepsSender whether a copy has the address and port that its message came from
 * @param node the node that the endpoint is on, if its copies must be tunneled: they keep their
 *     sender, or are for a member of a queue group
 * @param member if given, the endpoint is a pod that gets the copy as multicast
 */
public record CopyOptions(
    Selection selection, boolean keepsSender, @Nullable InetAddress node, @Nullable Member member) {
  public static final CopyOptions PLAIN = new CopyOptions(Selection.ALL, false, null, null);

  /** A pod that has joined a multicast group, with the index of its device. */
  public record Member(InetAddress group, int device) {}

  static CopyOptions of(SubscriberSpec spec) {
    CopyOptions options =
        new CopyOptions(
            new Selection(
                spec.senders().stream()
                    .map(Cidr::parse)
                    .map(network -> new IpPrefix(network.network(), network.prefixLength()))
                    .distinct()
                    .toList(),
                spec.sampleOneIn(),
                spec.delivery() == Delivery.BY_SENDER),
            spec.source() == Source.SENDER,
            null,
            null);
    return options.equals(PLAIN) ? PLAIN : options;
  }

  CopyOptions forTarget(DeclaredSubscriber.Target target) {
    InetAddress tunnel = keepsSender ? target.node() : null;
    return tunnel == null && target.member() == null
        ? this
        : new CopyOptions(selection, keepsSender, tunnel, target.member());
  }

  /** A relayed publish has lost its sender, so only the node that got it first can serve these. */
  public boolean needsSender() {
    return keepsSender || selection.bySender() || !selection.senders().isEmpty();
  }
}
