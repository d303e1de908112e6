package io.kerncast.agent.socket;

import io.kerncast.agent.mesh.PeerMessage;
import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.client.wire.Reply;
import io.kerncast.linux.Errno;
import io.kerncast.linux.UdpReceiver.IcmpError;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Set;

/**
 * Ends the subscriptions of clients that ICMP says are gone: at once for a closed port, but for an
 * unreachable host only when that has gone on for a while, since a partition may heal.
 */
public final class DeadReceivers {
  /** The property spares a test the wait. */
  private static final long PATIENCE_NANOS =
      Duration.ofSeconds(Long.getLong("kerncast.patienceSeconds", 120)).toNanos();

  private static final long QUIET_NANOS = Duration.ofSeconds(70).toNanos();

  private record Outage(long firstNanos, long lastNanos) {}

  private final ClientSubscriptions clients;
  private final Counts counts;
  private final Map<InetSocketAddress, Outage> outages = new HashMap<>();

  public DeadReceivers(ClientSubscriptions clients, Counts counts) {
    this.clients = clients;
    this.counts = counts;
  }

  /** Returns whether a path's MTU has shrunk, which the kernel announces in no other way. */
  public boolean heed(IcmpError error, long nowNanos) {
    // A script may subscribe, close the socket before the SUBACK, and then start its listener.
    if (!mayBeOfACopy(error.quoted())) {
      return false;
    }
    switch (error.errno()) {
      case Errno.EMSGSIZE -> counts.add(Count.PATH_MTU);
      case Errno.ECONNREFUSED -> {
        counts.add(Count.PORT_CLOSED);
        evict(error.target());
      }
      default -> {
        counts.add(Count.UNREACHABLE);
        noteOutage(error.target(), nowNanos);
      }
    }
    return error.errno() == Errno.EMSGSIZE;
  }

  /** The same for the clients whose next hop does not answer: they get no copies, so no ICMP. */
  public void evictUnreachable(NodeNetwork network, long nowNanos) {
    Set<InetAddress> gone = network.unreachableSince(nowNanos - PATIENCE_NANOS);
    counts.add(Count.EVICTED_GONE, clients.evictIf(client -> gone.contains(client.getAddress())));
  }

  /** Forgets the outages that have gone quiet. */
  public void expire(long nowNanos) {
    outages.values().removeIf(outage -> nowNanos - outage.lastNanos() > QUIET_NANOS);
  }

  private void noteOutage(InetSocketAddress client, long nowNanos) {
    if (clients.has(client)) {
      long first = outages.getOrDefault(client, new Outage(nowNanos, nowNanos)).firstNanos();
      outages.put(client, new Outage(first, nowNanos));
      if (nowNanos - first >= PATIENCE_NANOS) {
        evict(client);
      }
    }
  }

  private void evict(InetSocketAddress client) {
    outages.remove(client);
    counts.add(Count.EVICTED_GONE, clients.evict(client));
  }

  /** Some routers quote none of the payload. */
  private static boolean mayBeOfACopy(ByteBuffer quoted) {
    return !Reply.resembles(quoted) && !PeerMessage.resembles(quoted);
  }
}
