package io.kerncast.agent.access;

import java.net.InetAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/**
 * The broker's current peers, and those that left recently. A departed node's kernel keeps relaying
 * until it is cleaned up or its leases end, and its copies must not be relayed again.
 */
public final class KnownPeers {
  /** Long enough for either end's agent to be replaced while the kernels forward. */
  public static final long LEASE_NANOS = Duration.ofMinutes(10).toNanos();

  private final Map<InetAddress, Long> leftNanos = new HashMap<>();
  private Set<InetAddress> current;

  public KnownPeers(Set<InetAddress> current) {
    this.current = current;
  }

  public void replace(Set<InetAddress> next, long nowNanos) {
    current.forEach(peer -> leftNanos.put(peer, nowNanos));
    leftNanos.keySet().removeAll(next);
    current = next;
  }

  public void expire(long nowNanos) {
    leftNanos.values().removeIf(left -> nowNanos - left > LEASE_NANOS);
  }

  Set<InetAddress> current() {
    return current;
  }

  Set<InetAddress> former() {
    return leftNanos.keySet();
  }
}
