package io.kerncast.agent.multicast;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.catalog.CarriedGroups;
import io.kerncast.agent.network.Topology;
import io.kerncast.agent.subscriptions.DeclaredTopic;
import io.kerncast.bpf.datapath.MulticastMaps;
import io.kerncast.bpf.datapath.MulticastMaps.Feed;
import io.kerncast.client.net.Endpoints;
import io.kerncast.linux.GroupJoin;
import io.kerncast.linux.SystemException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.Arrays;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jboss.logging.Logger;

/**
 * Takes the datagrams to each Topic's multicast group. A feed on the nodes' network reaches every
 * node that joins it, so only one does: the one with the lowest address, as with IGMP's querier.
 */
public final class Feeds implements AutoCloseable {
  private static final Logger LOG = Logger.getLogger(Feeds.class);

  /** The programs stop when a silent node's peers take over, so that nothing comes twice. */
  private static final long LEASE_NANOS = Duration.ofSeconds(3).toNanos();

  private static final Comparator<InetAddress> BY_ADDRESS =
      Comparator.comparing(InetAddress::getAddress, Arrays::compareUnsigned);

  private record Join(InetAddress group, int device) {}

  private final Map<Join, Optional<GroupJoin>> joins = new HashMap<>();
  private Map<Feed, Long> endNanos = Map.of();
  private List<Feed> ofPods = List.of();
  private boolean takesNetwork;

  /** Returns whether the feeds have changed. The Topics are those whose ports are open. */
  public boolean setTopics(Stream<DeclaredTopic> topics, CarriedGroups carried) {
    List<Feed> before = ofPods;
    ofPods = topics.flatMap(topic -> feedOf(topic, carried).stream()).toList();
    return !ofPods.equals(before);
  }

  private static Optional<Feed> feedOf(DeclaredTopic topic, CarriedGroups carried) {
    return topic
        .group()
        .filter(carried::contains)
        .map(
            group ->
                new Feed(
                    carried.topicOf(topic.namespace(), group).scopedGroup().scope(),
                    group,
                    Objects.requireNonNull(topic.rules().port())));
  }

  /** Decides whether this node takes the network's feeds, and returns whether that has changed. */
  public boolean elect(AccessPolicy policy, Supplier<Stream<InetAddress>> presentPeers) {
    boolean before = takesNetwork;
    takesNetwork =
        !ofPods.isEmpty()
            && presentPeers
                .get()
                .min(BY_ADDRESS)
                .filter(peer -> BY_ADDRESS.compare(peer, ownAddress(policy, peer)) < 0)
                .isEmpty();
    return takesNetwork != before;
  }

  /**
   * Without a given node address, a peer knows this node by the address on their shared network.
   */
  private static InetAddress ownAddress(AccessPolicy policy, InetAddress peer) {
    Predicate<InetAddress> isNeighbour =
        own ->
            policy.ownNetworks().stream().anyMatch(net -> net.contains(own) && net.contains(peer));
    return policy
        .nodeAddress()
        .or(
            () ->
                policy.ownAddresses().stream()
                    .filter(own -> own.getClass() == peer.getClass())
                    .min(
                        Comparator.comparing(isNeighbour.negate()::test).thenComparing(BY_ADDRESS)))
        .orElse(peer);
  }

  /** Joins and leaves groups to match, and renews the lease. Call at least every second. */
  public void refresh(AccessPolicy policy, Topology topology, long nowNanos) {
    Map<Feed, Long> ends = new HashMap<>();
    Set<Join> wanted = new HashSet<>();
    for (Feed feed : ofPods) {
      ends.put(feed, Long.MAX_VALUE);
      ends.put(new Feed(feed.scope(), feed.group(), Feed.FRAGMENTS), Long.MAX_VALUE);
      if (takesNetwork) {
        ends.put(
            new Feed(Feed.NODE_NETWORK, feed.group(), feed.port()),
            policy.peers().isEmpty() ? Long.MAX_VALUE : nowNanos + LEASE_NANOS);
        topology.uplinks().stream()
            .filter(device -> !policy.pods().sources().containsKey(device))
            .forEach(device -> wanted.add(new Join(feed.group(), device)));
      }
    }
    endNanos = ends;
    for (Join join : Set.copyOf(joins.keySet())) {
      if (!wanted.contains(join)) {
        Objects.requireNonNull(joins.remove(join)).ifPresent(GroupJoin::close);
      }
    }
    wanted.forEach(join -> joins.computeIfAbsent(join, Feeds::open));
  }

  private static Optional<GroupJoin> open(Join join) {
    try {
      return Optional.of(new GroupJoin(join.group(), join.device()));
    } catch (SystemException e) {
      LOG.warnf(
          "Cannot join %s on device %d: %s",
          Endpoints.format(join.group()), join.device(), e.getMessage());
      return Optional.empty();
    }
  }

  public void program(MulticastMaps maps) {
    maps.setFeeds(endNanos);
  }

  /** Whether a datagram from this scope to this group and port is a message. */
  public boolean takes(long scope, InetSocketAddress target) {
    return endNanos.containsKey(new Feed(scope, target.getAddress(), target.getPort()));
  }

  @Override
  public void close() {
    joins.values().forEach(join -> join.ifPresent(GroupJoin::close));
  }
}
