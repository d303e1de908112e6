package io.kerncast.agent.subscriptions;

import io.kerncast.bpf.datapath.Framing;
import io.kerncast.bpf.datapath.SubscriberRole;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * The terms on which an endpoint gets a topic. An endpoint with several matching subscriptions
 * still gets one copy.
 *
 * @param via the broker's address and port that copies should come from; null for any
 * @param translated whether the SUBSCRIBE came through NAT
 * @param service the Service that a pod subscribed at, whose address the programs' copies carry.
 *     For a queue group's member at a peer, the address that it subscribed at.
 * @param lease a number from the {@link LeaseTable}
 * @param group the group that the endpoint belongs to, if only one of its endpoints gets a message
 */
public record Subscription(
    Kind kind,
    @Nullable InetSocketAddress via,
    boolean translated,
    @Nullable InetSocketAddress service,
    int lease,
    Framing framing,
    SubscriberRole role,
    @Nullable String group,
    CopyOptions options) {

  public enum Kind {
    /** It sent SUBSCRIBE to this node, or is a pod here that has joined a multicast group. */
    CLIENT,
    /** It is declared, and runs on this node. */
    POD,
    /**
     * Every node knows it, from a resource or as a member of a queue group, so the node that gets a
     * publish first serves it.
     */
    ADDRESS,
    /** It is another node's agent. */
    PEER
  }

  /** For plain copies to an endpoint that has not subscribed at a Service. */
  public Subscription(
      Kind kind,
      @Nullable InetSocketAddress via,
      boolean translated,
      int lease,
      Framing framing,
      SubscriberRole role,
      @Nullable String group) {
    this(kind, via, translated, null, lease, framing, role, group, CopyOptions.PLAIN);
  }

  /** A peer gets copies by name, because its channel numbers may differ for a moment. */
  public static Subscription ofPeer(InetSocketAddress via, int lease) {
    return new Subscription(Kind.PEER, via, false, lease, Framing.NAME, SubscriberRole.PEER, null);
  }

  /** A pod's membership of a multicast group. It needs no lease: it ends with the pod's device. */
  public static Subscription ofMember(CopyOptions options) {
    return new Subscription(
        Kind.CLIENT,
        null,
        false,
        null,
        LeaseTable.NONE,
        Framing.RAW,
        SubscriberRole.PLAIN,
        null,
        options);
  }

  /** Combines two subscriptions of one endpoint. */
  Subscription merge(Subscription other) {
    return new Subscription(
        // An address wins over the local kinds, or a publish on another node would reach it twice.
        later(kind, other.kind),
        via != null ? via : other.via,
        translated || other.translated,
        via != null ? service : other.service,
        lease == other.lease ? lease : LeaseTable.NONE,
        later(framing, other.framing),
        later(role, other.role),
        group,
        options);
  }

  private static <E extends Enum<E>> E later(E one, E other) {
    return one.compareTo(other) < 0 ? other : one;
  }

  /** Whether its copies need the node's NAT, which only those from a socket pass. */
  public boolean needsNat() {
    return translated && service == null;
  }

  /** Whether only this node serves it, and so needs its peers' publishes. */
  public boolean isLocal() {
    return group == null && (kind == Kind.CLIENT || kind == Kind.POD);
  }
}
