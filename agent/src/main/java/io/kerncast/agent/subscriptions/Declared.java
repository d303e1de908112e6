package io.kerncast.agent.subscriptions;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import java.net.InetSocketAddress;
import java.util.Objects;
import java.util.Set;

/**
 * A Topic or Subscriber, as far as this node is concerned.
 *
 * @param id the same for every version of the resource: its uid, if it has one
 * @param label how a log names it
 * @param isTopic whether it is a Topic, which has no targets
 */
public record Declared(
    String id, long generation, String label, String topic, boolean isTopic, Set<Target> targets) {

  /**
   * A receiver.
   *
   * @param onThisNode true if only this node is told of it; false if all are
   */
  public record Target(InetSocketAddress endpoint, boolean onThisNode) {}

  /**
   * For a resource whose schema has been checked. Only an address is a target without a cluster.
   */
  public static Declared of(String id, Declaration resource) {
    ObjectMeta metadata = resource.getMetadata();
    return new Declared(
        id,
        Objects.requireNonNullElse(metadata.getGeneration(), 0L),
        label(resource),
        resource.topicName(),
        resource instanceof Topic,
        resource instanceof Subscriber subscriber && subscriber.getSpec().address() != null
            ? Set.of(new Target(Endpoints.parse(subscriber.getSpec().address()), false))
            : Set.of());
  }

  /** Such as {@code Topic trading/prices}. */
  public static String label(Declaration resource) {
    ObjectMeta metadata = resource.getMetadata();
    return resource.getKind()
        + " "
        + Objects.requireNonNullElse(metadata.getNamespace(), "default")
        + "/"
        + metadata.getName();
  }

  SubscriptionTable.Hold hold() {
    return isTopic ? SubscriptionTable.Hold.TOPIC : SubscriptionTable.Hold.SUBSCRIBER;
  }
}
