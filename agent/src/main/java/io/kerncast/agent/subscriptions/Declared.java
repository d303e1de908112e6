package io.kerncast.agent.subscriptions;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Delivery;
import io.kerncast.crds.Format;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberSpec;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicSpec;
import java.net.InetSocketAddress;
import java.time.Instant;
import java.util.Comparator;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A Topic or Subscriber, as far as this node is concerned.
 *
 * @param id the same for every version of the resource: its uid, if it has one
 * @param label how a log names it; it orders two of one age
 * @param age smaller is older
 * @param topic a name; for a Subscriber, that or a filter or a channel
 * @param rules null exactly for a Subscriber. Its broker and name are not to be relied on.
 * @param targets none for a Topic
 */
public record Declared(
    String id,
    long generation,
    String label,
    long age,
    String topic,
    @Nullable TopicSpec rules,
    Format format,
    Delivery delivery,
    Set<Target> targets) {
  /** The order in which claims win. The operator judges names by the same. */
  public static final Comparator<Declared> OLDEST_FIRST =
      Comparator.comparingLong(Declared::age).thenComparing(Declared::label);

  /**
   * A receiver.
   *
   * @param onThisNode true if only this node is told of it; false if all are
   */
  public record Target(InetSocketAddress endpoint, boolean onThisNode) {}

  /**
   * For a resource whose schema has been checked. An address is the only target that it yields.
   *
   * @param ageIfNew stands in for a creationTimestamp, which only a file can lack
   */
  public static Declared of(String id, Declaration resource, long ageIfNew) {
    ObjectMeta metadata = resource.getMetadata();
    String created = metadata.getCreationTimestamp();
    SubscriberSpec spec = resource instanceof Subscriber subscriber ? subscriber.getSpec() : null;
    return new Declared(
        id,
        Objects.requireNonNullElse(metadata.getGeneration(), 0L),
        label(resource),
        created == null ? ageIfNew : Instant.parse(created).getEpochSecond(),
        resource.topicName(),
        resource instanceof Topic topic ? shared(topic.getSpec()) : null,
        spec == null ? Format.FRAMED : spec.format(),
        spec == null ? Delivery.ALL : spec.delivery(),
        spec == null || spec.address() == null
            ? Set.of()
            : Set.of(new Target(Endpoints.parse(spec.address()), false)));
  }

  /** Most Topics have no rule, and need no memory for that. */
  private static TopicSpec shared(TopicSpec spec) {
    return spec.equals(TopicSpec.plain(spec.broker(), spec.name())) ? TopicSpec.DEFAULTS : spec;
  }

  public boolean isTopic() {
    return rules != null;
  }

  public Declared withTargets(Set<Target> next) {
    return new Declared(
        id, generation, label, age, topic, rules, format, delivery, Set.copyOf(next));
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
    return isTopic() ? SubscriptionTable.Hold.TOPIC : SubscriptionTable.Hold.SUBSCRIBER;
  }
}
