package io.kerncast.agent.control;

import io.kerncast.agent.mesh.PeerMessage;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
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
 * Evicts the clients that have gone. A closed port evicts at once. An unreachable host is evicted
 * only after a timeout, since a partition may heal.
 */
public final class DeadClientDetector {
  /** The property spares a test the wait. */
  private static final long UNREACHABLE_TIMEOUT_NANOS =
      Duration.ofSeconds(Long.getLong("kerncast.patienceSeconds", 120)).toNanos();

  private static final long QUIET_NANOS = Duration.ofSeconds(70).toNanos();

  private record Outage(long firstNanos, long lastNanos) {}

  private final ClientSubscriptions clients;
  private final ServiceFlows flows;
  private final AgentCounters counters;
  private final Map<InetSocketAddress, Outage> outages = new HashMap<>();

  public DeadClientDetector(
      ClientSubscriptions clients, ServiceFlows flows, AgentCounters counters) {
    this.flows = flows;
    this.clients = clients;
    this.counters = counters;
  }

  /** Returns whether a path's MTU has shrunk, which the kernel announces in no other way. */
  public boolean onIcmpError(IcmpError error, long nowNanos) {
    // A script may subscribe, close the socket before the SUBACK, and then start its listener.
    if (!mayBeOfACopy(error.quoted())) {
      return false;
    }
    switch (error.errno()) {
      case Errno.EMSGSIZE -> counters.add(AgentCounter.PATH_MTU);
      case Errno.ECONNREFUSED -> {
        counters.add(AgentCounter.PORT_CLOSED);
        // A connected socket refuses a copy that has not been translated, though it is open.
        if (!flows.hasLostFlow(error.target())) {
          evict(error.target());
        }
      }
      default -> {
        counters.add(AgentCounter.UNREACHABLE);
        noteOutage(error.target(), nowNanos);
      }
    }
    return error.errno() == Errno.EMSGSIZE;
  }

  /**
   * Evicts the clients whose next hop does not answer. They get no copies, so they cause no ICMP.
   */
  public void evictUnreachable(NodeNetwork network, long nowNanos) {
    Set<InetAddress> gone = network.unreachableSince(nowNanos - UNREACHABLE_TIMEOUT_NANOS);
    counters.add(
        AgentCounter.EVICTED_GONE, clients.evictIf(client -> gone.contains(client.getAddress())));
  }

  /** Forgets the outages that have gone quiet. */
  public void expire(long nowNanos) {
    outages.values().removeIf(outage -> nowNanos - outage.lastNanos() > QUIET_NANOS);
  }

  private void noteOutage(InetSocketAddress client, long nowNanos) {
    if (clients.has(client)) {
      long first = outages.getOrDefault(client, new Outage(nowNanos, nowNanos)).firstNanos();
      outages.put(client, new Outage(first, nowNanos));
      if (nowNanos - first >= UNREACHABLE_TIMEOUT_NANOS) {
        evict(client);
      }
    }
  }

  private void evict(InetSocketAddress client) {
    outages.remove(client);
    counters.add(AgentCounter.EVICTED_GONE, clients.evict(client));
  }

  /** Some routers quote none of the payload. */
  private static boolean mayBeOfACopy(ByteBuffer quoted) {
    return !Reply.resembles(quoted) && !PeerMessage.resembles(quoted);
  }
}
