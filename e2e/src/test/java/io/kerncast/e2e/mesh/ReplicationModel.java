package io.kerncast.e2e.mesh;

import io.kerncast.e2e.fixtures.PlainReceiver;
import io.kerncast.e2e.fixtures.PlainReceiver.Received;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/**
 * Predicts who gets a datagram that is sent to a raw port or to a multicast group, and how it
 * looks. It shares no code with the product.
 */
final class ReplicationModel {
  /** A Subscriber. {@code onlySender} is null for any. */
  record Collector(
      List<PlainReceiver> endpoints,
      boolean keepsSender,
      InetAddress onlySender,
      int sampleOneIn) {}

  private record Membership(PlainReceiver member, InetAddress group) {}

  /** A datagram as its sender has sent it. */
  record Datagram(InetSocketAddress sender, int ttl, int dscp, String text) {}

  /** Null for {@code Keep}. */
  Integer dscp = 0;

  final List<Collector> collectors = new ArrayList<>();

  /** The one source that each member wants; empty for any. */
  private final Map<Membership, Optional<InetAddress>> sources = new HashMap<>();

  boolean isMember(PlainReceiver member, InetAddress group) {
    return sources.containsKey(new Membership(member, group));
  }

  void join(PlainReceiver member, InetAddress group, Optional<InetAddress> source) {
    sources.put(new Membership(member, group), source);
  }

  void leave(PlainReceiver member, InetAddress group) {
    sources.remove(new Membership(member, group));
  }

  Optional<Received> multicast(PlainReceiver to, InetAddress group, Datagram sent) {
    InetAddress sender = sent.sender().getAddress();
    return Optional.ofNullable(sources.get(new Membership(to, group)))
        .filter(source -> source.orElse(sender).equals(sender))
        .map(_ -> new Received(sent.sender(), group, sent.ttl(), sent.dscp(), sent.text()));
  }

  /** The test sends no empty message, and the agents probe a group's endpoints with them. */
  static boolean isNoProbe(Received received) {
    return !received.text().isEmpty();
  }

  boolean passesSenders(Collector collector, Datagram sent) {
    return collector.onlySender() == null
        || collector.onlySender().equals(sent.sender().getAddress());
  }

  /** Whether this is how a collector's copy must look. Routers may have lowered its TTL. */
  boolean isCopyOf(Datagram sent, Collector collector, Received copy) {
    return copy.text().equals(sent.text())
        && copy.dscp() == (dscp == null ? sent.dscp() : dscp)
        && (collector.keepsSender()
            ? copy.source().equals(sent.sender())
            : copy.source().getPort() == 49152);
  }
}
