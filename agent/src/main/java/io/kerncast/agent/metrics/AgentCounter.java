package io.kerncast.agent.metrics;

import io.kerncast.bpf.datapath.KernelCounters.Totals;
import java.util.function.ToLongFunction;

/**
 * The counters that the agent exports. Each is the sum of the agent's count and the BPF programs'
 * count.
 */
@SuppressWarnings("ImmutableEnumChecker") // the functions are accessors
public enum AgentCounter {
  XDP_PUBLISHES(Family.PUBLISHES, "xdp", Totals::xdpPublishes),
  TC_PUBLISHES(Family.PUBLISHES, "tc", Totals::tcPublishes),
  QUEUE_PUBLISHES(Family.PUBLISHES, "queue"),
  SOCKET_PUBLISHES(Family.PUBLISHES, "socket"),

  XDP_COPIES(Family.COPIES, "xdp", Totals::xdpCopies),
  TC_COPIES(Family.COPIES, "tc", Totals::tcCopies),
  QUEUE_COPIES(Family.COPIES, "queue"),
  SOCKET_COPIES(Family.COPIES, "socket"),
  SHARED_MEMORY_COPIES(Family.COPIES, "shared_memory", Totals::ringCopies),

  NO_SUBSCRIBERS(Family.DROPS, "no_subscribers", Totals::noSubscribers),
  SOURCE_REFUSED(Family.DROPS, "source_refused", Totals::sourceRefused),
  PUBLISHER_REFUSED(Family.DROPS, "publisher_refused", Totals::publisherRefused),
  RATE_LIMITED(Family.DROPS, "rate_limited", Totals::rateLimited),
  UNKNOWN_TOPIC(Family.DROPS, "unknown_topic", Totals::unknownTopic),
  LOOP(Family.DROPS, "loop", Totals::looped),
  UNKNOWN_POD(Family.DROPS, "unknown_pod", Totals::unknownPod),
  IP_VERSION(Family.DROPS, "ip_version"),
  TUNNEL_REFUSED(Family.DROPS, "tunnel_refused"),
  REASSEMBLY(Family.DROPS, "reassembly"),
  JOIN_REFUSED(Family.DROPS, "join_refused"),
  COOKIE_REQUIRED(Family.DROPS, "cookie_required"),
  PEER_REFUSED(Family.DROPS, "peer_refused"),
  NOT_UNICAST(Family.DROPS, "not_unicast"),
  MALFORMED(Family.DROPS, "malformed"),
  REQUEST_REFUSED(Family.DROPS, "request_refused"),
  STALE_RECEIPT(Family.DROPS, "stale_receipt"),
  SOCKET_RECEIVE(Family.DROPS, "socket_receive"),
  QUEUE_FULL(Family.DROPS, "queue_full", Totals::queueFull),
  QUEUE_TIMEOUT(Family.DROPS, "queue_timeout"),
  QUEUE_RESTART(Family.DROPS, "queue_restart"),
  XDP_TRANSMIT(Family.DROPS, "xdp_transmit", Totals::xdpCopiesFailed),
  XDP_DRIVER(Family.DROPS, "xdp_driver_transmit", Totals::xdpDriverDrops),
  TC_TRANSMIT(Family.DROPS, "tc_transmit", Totals::tcCopiesFailed),
  SOCKET_TRANSMIT(Family.DROPS, "socket_transmit"),
  RING_BLOCKED(Family.DROPS, "ring_blocked", Totals::ringBlocked),
  LEASE_EXPIRED(Family.DROPS, "lease_expired", Totals::leaseExpired),
  PORT_CLOSED(Family.DROPS, "port_closed"),
  UNREACHABLE(Family.DROPS, "unreachable", Totals::unreachable),
  PATH_MTU(Family.DROPS, "path_mtu"),

  EVICTED_LEASE(Family.EVICTIONS, "lease_expired"),
  EVICTED_GONE(Family.EVICTIONS, "receiver_gone"),
  EVICTED_COOKIE_REQUIRED(Family.EVICTIONS, "cookie_required"),
  EVICTED_REFUSED(Family.EVICTIONS, "source_refused");

  enum Family {
    PUBLISHES("kerncast.publishes", "path", "Publishes, by the earliest path that made a copy"),
    COPIES(
        "kerncast.copies",
        "path",
        "Copies handed to a device or a reader of shared memory, by the path that made them"),
    DROPS("kerncast.drops", "reason", "Datagrams and copies that were dropped"),
    EVICTIONS("kerncast.evictions", "reason", "UDP subscriptions that the broker ended");

    final String metric;
    final String label;
    final String help;

    Family(String metric, String label, String help) {
      this.metric = metric;
      this.label = label;
      this.help = help;
    }
  }

  final Family family;
  final String value;
  final ToLongFunction<Totals> inKernel;

  AgentCounter(Family family, String value) {
    this(family, value, _ -> 0);
  }

  AgentCounter(Family family, String value, ToLongFunction<Totals> inKernel) {
    this.family = family;
    this.value = value;
    this.inKernel = inKernel;
  }

  /** The value of its label. */
  public String label() {
    return value;
  }

  public boolean isEviction() {
    return family == Family.EVICTIONS;
  }
}
