package io.kerncast.agent.subscriptions;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.SubscriberSpec;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicSpec;
import java.net.InetSocketAddress;
import java.time.Instant;
import java.util.Comparator;
import java.util.Objects;
import java.util.Set;

/** A Topic or Subscriber resource, reduced to what this node needs in order to serve it. */
public sealed interface DeclaredResource permits DeclaredTopic, DeclaredSubscriber {
  /** The order in which resources win a conflict. The operator orders them in the same way. */
  Comparator<DeclaredResource> OLDEST_FIRST =
      Comparator.comparingLong(DeclaredResource::age).thenComparing(DeclaredResource::label);

  /** The same for every version of the resource: its uid, if it has one. */
  String id();

  long generation();

  /** How a log names the resource. It also orders two resources of the same age. */
  String label();

  String namespace();

  /** Smaller is older. */
  long age();

  /** A topic's name. A Subscriber may also give a filter or a channel. */
  String topic();

  /**
   * Converts a resource whose schema has been checked. A Subscriber gets a target only if its
   * {@code address} is an IP address; the source resolves Services and pods.
   *
   * @param ageIfNew stands in for a creationTimestamp, which only a file can lack
   */
  static DeclaredResource of(String id, Declaration resource, long ageIfNew) {
    ObjectMeta metadata = resource.getMetadata();
    long generation = Objects.requireNonNullElse(metadata.getGeneration(), 0L);
    String created = metadata.getCreationTimestamp();
    long age = created == null ? ageIfNew : Instant.parse(created).getEpochSecond();
    String namespace = namespaceOf(resource).intern();
    if (resource instanceof Topic topic) {
      return new DeclaredTopic(
          id, generation, label(topic), namespace, age, topic.topicName(), intern(topic.getSpec()));
    }
    SubscriberSpec spec = ((Subscriber) resource).getSpec();
    InetSocketAddress address = spec.address() == null ? null : parseAddress(spec.address());
    return new DeclaredSubscriber(
        id,
        generation,
        label(resource),
        namespace,
        age,
        resource.topicName(),
        spec.format(),
        spec.delivery(),
        CopyOptions.of(spec),
        address != null && address.isUnresolved() ? address : null,
        address == null || address.isUnresolved()
            ? Set.of()
            : Set.of(new DeclaredSubscriber.Target(address, false, false)));
  }

  /** Reads a Subscriber's address. One that has a host name stays unresolved. */
  static InetSocketAddress parseAddress(String text) {
    int colon = text.lastIndexOf(':');
    return colon > 0 && text.substring(0, colon).matches(SubscriberSpec.HOST_NAME)
        ? InetSocketAddress.createUnresolved(
            text.substring(0, colon), Endpoints.parsePort(text.substring(colon + 1)))
        : Endpoints.parse(text);
  }

  /** Most Topics have no rules, so they share one spec to save memory. */
  private static TopicSpec intern(TopicSpec spec) {
    return spec.equals(TopicSpec.plain(spec.broker(), spec.name())) ? TopicSpec.DEFAULTS : spec;
  }

  /** Such as {@code Topic trading/prices}. */
  static String label(Declaration resource) {
    return resource.getKind()
        + " "
        + namespaceOf(resource)
        + "/"
        + resource.getMetadata().getName();
  }

  private static String namespaceOf(Declaration resource) {
    return Objects.requireNonNullElse(resource.getMetadata().getNamespace(), "default");
  }
}
