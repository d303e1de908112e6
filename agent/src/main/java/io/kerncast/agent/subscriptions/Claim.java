package io.kerncast.agent.subscriptions;

import java.net.InetSocketAddress;
import org.jspecify.annotations.Nullable;

/**
 * One reason for an endpoint to get a topic. It gets one copy however many it has.
 *
 * @param via the broker's address and port that copies should come from, if that matters
 * @param translated whether it came through NAT, which only the socket path undoes
 * @param lease a number from {@link Leases}
 */
public record Claim(Kind kind, @Nullable InetSocketAddress via, boolean translated, int lease) {
  static final Claim ADDRESS = new Claim(Kind.ADDRESS, null, false, Leases.NONE);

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
}
