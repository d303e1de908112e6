package io.kerncast.agent.routing;

import io.kerncast.agent.subscriptions.Claim;
import io.kerncast.agent.subscriptions.SubscriptionTable.Snapshot;
import io.kerncast.crds.Hook;
import java.util.Optional;

/**
 * A topic on this node. Each endpoint counts once, under the last kind here that it is of.
 *
 * @param clients endpoints that subscribed over UDP
 * @param pods declared endpoints on this node
 * @param addresses declared endpoints that every node serves
 * @param peers other nodes that want it
 * @param declared whether a Topic resource names it
 * @param path the slowest that a copy takes; empty if there are no copies
 */
public record TopicState(
    String name,
    int clients,
    int pods,
    int addresses,
    int peers,
    boolean declared,
    boolean registered,
    Optional<Hook> path) {

  static TopicState of(String name, Snapshot topic, Optional<Hook> path) {
    return new TopicState(
        name,
        count(topic, Claim.Kind.CLIENT),
        count(topic, Claim.Kind.POD),
        count(topic, Claim.Kind.ADDRESS),
        count(topic, Claim.Kind.PEER),
        topic.declared(),
        topic.registered(),
        path);
  }

  private static int count(Snapshot topic, Claim.Kind kind) {
    return (int) topic.members().stream().filter(member -> member.kind() == kind).count();
  }

  /** No copy is made earlier than the node's earliest hook. */
  public Hook pathOn(Hook nodePath) {
    return path.filter(own -> own.compareTo(nodePath) > 0).orElse(nodePath);
  }

  public int subscribers() {
    return clients + pods + addresses;
  }

  /** Whether this node needs the publishes that its peers get. */
  public boolean hasLocalSubscribers() {
    return clients + pods > 0;
  }
}
