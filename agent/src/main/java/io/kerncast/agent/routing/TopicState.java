package io.kerncast.agent.routing;

import io.kerncast.agent.subscriptions.SubscriptionTable.TopicUsage;
import io.kerncast.crds.Hook;
import java.util.Collections;
import java.util.List;
import java.util.Optional;

/**
 * A snapshot of one topic on this node, counting its subscribers by name, channel and filter. An
 * endpoint of several kinds counts once, under the last of them.
 *
 * @param clients endpoints that subscribed over UDP
 * @param pods declared endpoints on this node
 * @param addresses declared endpoints that every node serves, and the endpoints of groups
 * @param peers other nodes that want it
 * @param declared whether a Topic resource names it
 * @param usedOverUdp whether a client has registered this very name, or subscribed to it
 * @param derived whether the addresses may be other than those of the name's own Subscribers
 * @param path the slowest that a copy takes; empty if there are no copies
 * @param publishersPath the earliest hook that its publishes have lately reached
 */
public record TopicState(
    String name,
    int clients,
    int pods,
    int addresses,
    int peers,
    boolean declared,
    boolean registered,
    boolean usedOverUdp,
    boolean derived,
    Optional<Hook> path,
    Hook publishersPath) {
  static TopicState of(RoutedTopic topic, TopicUsage usage) {
    SubscriberSet set = topic.subscriberSet();
    SubscriberSet.Counts counts = set.counts();
    boolean byNameAlone = set.key().filters().equals(List.of(topic.name())) && !counts.grouped();
    return new TopicState(
        topic.name(),
        counts.clients(),
        counts.pods(),
        counts.addresses(),
        counts.peers(),
        usage.declared(),
        usage.registered(),
        usage.registered() || usage.hasClients(),
        !topic.rules().subscribers().isEmpty() || (counts.addresses() > 0 && !byNameAlone),
        set.path().map(path -> topic.lacksPublisherList() ? Hook.SOCKET : path),
        topic.publishersPath());
  }

  /** No copy is made earlier than the node's earliest hook, or than the publishes reach. */
  public Hook pathOn(Hook nodePath) {
    return Collections.max(List.of(path.orElse(nodePath), nodePath, publishersPath));
  }

  public boolean bypassesHooks() {
    return publishersPath == Hook.SOCKET;
  }

  public int subscribers() {
    return clients + pods + addresses;
  }

  public boolean hasLocalSubscribers() {
    return clients + pods > 0;
  }
}
