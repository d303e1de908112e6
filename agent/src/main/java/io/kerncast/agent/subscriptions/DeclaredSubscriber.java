package io.kerncast.agent.subscriptions;

import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import java.net.InetSocketAddress;
import java.util.Set;

/** A Subscriber resource, with the endpoints that this node sends to on its behalf. */
public record DeclaredSubscriber(
    String id,
    long generation,
    String label,
    String namespace,
    long age,
    String topic,
    Format format,
    Delivery delivery,
    Set<Target> targets)
    implements DeclaredResource {
  /**
   * One endpoint of a Subscriber.
   *
   * @param onThisNode true if only this node serves the endpoint; false if every node does
   * @param isPod true if the cluster says that the endpoint is one of its pods
   */
  public record Target(InetSocketAddress endpoint, boolean onThisNode, boolean isPod) {}

  public DeclaredSubscriber withTargets(Set<Target> next) {
    return new DeclaredSubscriber(
        id, generation, label, namespace, age, topic, format, delivery, Set.copyOf(next));
  }
}
