package io.kerncast.agent.subscriptions;

import java.net.InetSocketAddress;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An endpoint that gets a topic, with its claims summed up.
 *
 * @param kind of the claim that decides who serves it
 * @param lease set only if every claim has the same
 */
public record Member(
    InetSocketAddress endpoint,
    Claim.Kind kind,
    @Nullable InetSocketAddress via,
    boolean translated,
    int lease) {

  static Member of(InetSocketAddress endpoint, List<Claim> claims) {
    Claim.Kind kind = Claim.Kind.CLIENT;
    InetSocketAddress via = null;
    boolean translated = false;
    int lease = claims.getFirst().lease();
    for (Claim claim : claims) {
      // An address wins over the local kinds, or a publish on another node would reach it twice.
      kind = claim.kind().compareTo(kind) > 0 ? claim.kind() : kind;
      via = claim.via() != null ? claim.via() : via;
      lease = claim.lease() == lease ? lease : Leases.NONE;
      translated |= claim.translated();
    }
    return new Member(endpoint, kind, via, translated, lease);
  }

  /** Whether only this node serves it, and so needs its peers' publishes. */
  public boolean isLocal() {
    return kind == Claim.Kind.CLIENT || kind == Claim.Kind.POD;
  }
}
