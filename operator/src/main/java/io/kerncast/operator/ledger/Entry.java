package io.kerncast.operator.ledger;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Subscriber;
import io.kerncast.crds.Topic;
import io.kerncast.crds.TopicReport;
import io.kerncast.operator.fleet.ServingNode;
import java.net.InetAddress;
import java.time.Instant;
import java.util.Comparator;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * One generation of a Topic or Subscriber.
 *
 * @param address a Subscriber's address, in one spelling of the many that IPv6 has
 * @param udpMade whether it is a Topic that the operator made, which agents pass over
 */
record Entry(
    Ref ref,
    String uid,
    long generation,
    Instant created,
    String topic,
    @Nullable String address,
    boolean udpMade) {
  /** Any Topic of a user's counts as older than one that the operator made. */
  static final Comparator<Entry> OLDEST_FIRST =
      Comparator.comparing(Entry::udpMade)
          .thenComparing(Entry::created)
          .thenComparing(entry -> entry.ref().toString());

  static Entry of(Declaration object, boolean udpMade) {
    ObjectMeta metadata = object.getMetadata();
    return new Entry(
        Ref.to(object),
        metadata.getUid(),
        metadata.getGeneration(),
        Instant.parse(metadata.getCreationTimestamp()),
        object.topicName(),
        object instanceof Subscriber subscriber && subscriber.getSpec().address() != null
            ? canonical(subscriber.getSpec().address())
            : null,
        udpMade);
  }

  boolean isTopic() {
    return ref.kind() == Topic.class;
  }

  Optional<TopicReport> reportBy(ServingNode node) {
    return node.reportOn(topic, !udpMade);
  }

  private static String canonical(String address) {
    int colon = address.lastIndexOf(':');
    return address.startsWith("[")
        ? InetAddress.ofLiteral(address.substring(0, colon)).getHostAddress()
            + address.substring(colon)
        : address;
  }
}
