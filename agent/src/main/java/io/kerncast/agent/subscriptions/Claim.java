package io.kerncast.agent.subscriptions;

import io.kerncast.bpf.plane.Form;
import io.kerncast.bpf.plane.Role;
import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * One reason for an endpoint to get a topic. It gets one copy however many it has.
 *
 * @param via the broker's address and port that copies should come from, if that matters
 * @param translated whether it came through NAT, which only the socket path undoes
 * @param lease a number from {@link Leases}
 * @param group if not null, the endpoints with this one take turns
 */
public record Claim(
    Kind kind,
    @Nullable InetSocketAddress via,
    boolean translated,
    int lease,
    Form form,
    Role role,
    @Nullable String group) {
  public enum Kind {
    /** It sent SUBSCRIBE to this node. */
    CLIENT,
    /** It is declared, and runs on this node. */
    POD,
    /** It is declared on every node, so the node that gets a publish first serves it. */
    ADDRESS,
    /** It is another node's agent. */
    PEER
  }

  /** A peer gets names: its channels may differ for a moment. */
  public static Claim ofPeer(InetSocketAddress via, int lease) {
    return new Claim(Kind.PEER, via, false, lease, Form.NAME, Role.PEER, null);
  }

  /** The one claim that stands for two of an endpoint. */
  Claim merge(Claim other) {
    return new Claim(
        // An address wins over the local kinds, or a publish on another node would reach it twice.
        later(kind, other.kind),
        via != null ? via : other.via,
        translated || other.translated,
        lease == other.lease ? lease : Leases.NONE,
        later(form, other.form),
        later(role, other.role),
        group);
  }

  private static <E extends Enum<E>> E later(E one, E other) {
    return one.compareTo(other) < 0 ? other : one;
  }

  /** Whether only this node serves it, and so needs its peers' publishes. */
  public boolean isLocal() {
    return kind == Kind.CLIENT || kind == Kind.POD;
  }
}
