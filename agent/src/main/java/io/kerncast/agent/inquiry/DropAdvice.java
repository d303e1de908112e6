package io.kerncast.agent.inquiry;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.client.wire.Reply.Explanation.Fact;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Stream;

/** Tells the user what to do about each kind of drop and eviction. */
final class DropAdvice {
  private DropAdvice() {}

  /** One fact for each kind of drop or eviction that has occurred. */
  static Stream<Fact> facts(Map<AgentCounter, Long> counts) {
    return counts.entrySet().stream()
        .filter(entry -> entry.getValue() > 0)
        .flatMap(
            entry ->
                of(entry.getKey())
                    .map(advice -> fact(entry.getKey(), entry.getValue(), advice))
                    .stream());
  }

  private static Fact fact(AgentCounter counter, long value, String advice) {
    return new Fact(
        Fact.DROP,
        (counter.isEviction() ? "evicted_" : "") + counter.label() + " " + value + " " + advice);
  }

  /** Empty for a counter that does not count losses. */
  static Optional<String> of(AgentCounter counter) {
    return Optional.ofNullable(
        switch (counter) {
          case XDP_PUBLISHES,
              TC_PUBLISHES,
              QUEUE_PUBLISHES,
              QUEUE_COPIES,
              SOCKET_PUBLISHES,
              XDP_COPIES,
              TC_COPIES,
              SOCKET_COPIES,
              SHARED_MEMORY_COPIES ->
              null;
          case NO_SUBSCRIBERS ->
              "kerncast topics shows which names are published to and have no subscriber";
          case SOURCE_REFUSED, EVICTED_REFUSED ->
              "add the client's network to access.sources, and a subscriber's to access.destinations; a pod must send from its own address";
          case PUBLISHER_REFUSED -> "add the publisher's network to the Topic's allowPublish";
          case RATE_LIMITED -> "publish more slowly, or raise the Topic's rateLimit";
          case UNKNOWN_TOPIC -> "correct the name or channel, or add a Topic for it";
          case LOOP ->
              "to take another broker's copies, list its nodes in the Topic's upstreams; if they are listed, the brokers form a loop; a client must use a TTL outside 160 to 192";
          case UNKNOWN_POD ->
              "a pod sent more multicast than the agent holds before the cluster had reported its address, or the cluster never did";
          case IP_VERSION ->
              "a copy can keep its sender's address only for an endpoint of the same IP version";
          case TUNNEL_REFUSED ->
              "a peer sent a copy for an endpoint that no Subscriber or queue group has here; that passes once all nodes have seen a change";
          case REASSEMBLY ->
              "fragments of a datagram to a Topic's group were lost, or too many were waiting";
          case JOIN_REFUSED ->
              "a pod has joined more groups than limits.subscriptionsPerSource, or the node is at another limit";
          case COOKIE_REQUIRED, EVICTED_COOKIE_REQUIRED ->
              "a client must send SUBSCRIBE again with the cookie that it is given; one drop for each client is normal";
          case PEER_REFUSED ->
              "another node lists this one as a peer, but is not listed here by the address that it sends from";
          case NOT_UNICAST -> "send to one of the node's own unicast addresses";
          case MALFORMED ->
              "a client sends what is no request; the ERROR that it gets names the fault";
          case REQUEST_REFUSED ->
              "a request met a limit or an access rule; the ERROR that its client gets names which";
          case STALE_RECEIPT ->
              "publishes were waiting for an agent that restarted, or for over 30 s after their route had changed";
          case SOCKET_RECEIVE ->
              "the agent cannot keep up; move topics off the socket path, or give it more CPU";
          case QUEUE_FULL ->
              "a topic is published faster than its copies can leave, or no agent ran; kerncast topics shows which";
          case QUEUE_TIMEOUT -> "publishes waited a minute for a slow link, or for an agent";
          case QUEUE_RESTART -> "an agent ended before it had sent what was queued";
          case XDP_TRANSMIT, XDP_DRIVER ->
              "a device is down, or other traffic fills its ring; enlarge the ring (ethtool -G), or set dataPath: TC";
          case TC_TRANSMIT, SOCKET_TRANSMIT ->
              "there is no route, a device is down or takes nothing, or a policy drops the copies; check ip link, tc -s qdisc and the CNI";
          case RING_BLOCKED ->
              "a CPU stalled while it wrote a shared ring; check the node for CPU steal";
          case LEASE_EXPIRED, EVICTED_LEASE ->
              "a subscriber must repeat its SUBSCRIBE before its lease ends";
          case PORT_CLOSED, EVICTED_GONE ->
              "nothing listens at a subscriber's port, or its host is gone; keep the socket open, and check a Subscriber's port";
          case UNREACHABLE ->
              "a subscriber's host or router does not answer; kerncast topics shows which topic";
          case PATH_MTU -> "a link toward a subscriber has a smaller MTU; send smaller messages";
        });
  }
}
