package io.kerncast.operator.index;

import static java.util.Objects.requireNonNull;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.agents.IndexedReport;
import java.net.InetAddress;
import java.time.Instant;
import java.util.Comparator;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One generation of a Topic or Subscriber.
 *
 * @param address a Subscriber's address, in canonical form, since an IPv6 address has many
 *     spellings
 * @param autoCreated whether it is a Topic that the operator created for a name used over UDP,
 *     which agents ignore
 */
record IndexEntry(
    ResourceKey key,
    String uid,
    long generation,
    Instant created,
    String topic,
    @Nullable String address,
    boolean autoCreated) {
  /** A user's Topic always counts as older than an auto-created one. */
  static final Comparator<IndexEntry> OLDEST_FIRST =
      Comparator.comparing(IndexEntry::autoCreated)
          .thenComparing(IndexEntry::created)
          .thenComparing(entry -> entry.key().toString());

  static IndexEntry of(Declaration object, boolean autoCreated) {
    ObjectMeta metadata = object.getMetadata();
    return new IndexEntry(
        ResourceKey.to(object),
        metadata.getUid(),
        metadata.getGeneration(),
        Instant.parse(metadata.getCreationTimestamp()),
        object.topicName(),
        object instanceof Subscriber subscriber && subscriber.getSpec().address() != null
            ? canonical(subscriber.getSpec().address())
            : null,
        autoCreated);
  }

  boolean isTopic() {
    return key.kind() == Topic.class;
  }

  String namespace() {
    return requireNonNull(key.namespace());
  }

  Optional<TopicReport> reportBy(IndexedReport node) {
    return node.reportOn(topic, !autoCreated);
  }

  private static String canonical(String address) {
    int colon = address.lastIndexOf(':');
    return address.startsWith("[")
        ? InetAddress.ofLiteral(address.substring(0, colon)).getHostAddress()
            + address.substring(colon)
        : address;
  }
}
