package io.kerncast.agent.socket;

import io.kerncast.agent.catalog.TopicRules;
import io.kerncast.linux.UdpReceiver.Datagram;
import io.kerncast.linux.UdpSocket;
import java.util.OptionalInt;

/**
 * Tells by the TTL whether a publish is another broker's copy, as {@code hops_of_copies} in {@code
 * access.h} does.
 */
final class LoopGuard {
  private static final int UPSTREAM_HOPS = 8;
  private static final int PLAIN_TTL = 128;

  private LoopGuard() {}

  /** A relay between peers must not give a message from an upstream its hops back. */
  static int ttlOfRelayed(Datagram publish, TopicRules rules) {
    if (rules.upstreams().isEmpty()) {
      return UdpSocket.COPY_TTL;
    }
    return publish.fromABroker() ? publish.ttl() : UdpSocket.COPY_TTL - UdpSocket.COPY_HOPS;
  }

  /** The TTL of the publish's copies, or empty if it may be going round a loop. */
  static OptionalInt ttlOfCopies(Datagram publish, TopicRules rules) {
    int ttl = publish.ttl();
    if (ttl > PLAIN_TTL
        && ttl <= UdpSocket.COPY_TTL
        && rules.isUpstream(publish.source().getAddress())) {
      return ttl - UPSTREAM_HOPS >= UdpSocket.COPY_TTL - UdpSocket.COPY_HOPS
          ? OptionalInt.of(ttl - UPSTREAM_HOPS)
          : OptionalInt.empty();
    }
    return publish.fromABroker() ? OptionalInt.empty() : OptionalInt.of(UdpSocket.COPY_TTL);
  }
}
