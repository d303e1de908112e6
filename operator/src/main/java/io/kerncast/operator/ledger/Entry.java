package io.kerncast.operator.ledger;

import io.fabric8.kubernetes.api.model.ObjectMeta;
import io.kerncast.crds.Declaration;
import io.kerncast.crds.Subscriber;
import java.net.InetAddress;
import java.time.Instant;
import java.util.Comparator;
import org.jspecify.annotations.Nullable;

/**
 * One generation of a Topic or Subscriber.
 *
 * @param address a Subscriber's address, in one spelling of the many that IPv6 has
 */
record Entry(
    Ref ref, String uid, long generation, Instant created, String topic, @Nullable String address) {
  static final Comparator<Entry> OLDEST_FIRST =
      Comparator.comparing(Entry::created).thenComparing(entry -> entry.ref().toString());

  static Entry of(Declaration object) {
    ObjectMeta metadata = object.getMetadata();
    return new Entry(
        Ref.to(object),
        metadata.getUid(),
        metadata.getGeneration(),
        Instant.parse(metadata.getCreationTimestamp()),
        object.topicName(),
        object instanceof Subscriber subscriber ? canonical(subscriber.getSpec().address()) : null);
  }

  boolean isTopic() {
    return address == null;
  }

  private static String canonical(String address) {
    int colon = address.lastIndexOf(':');
    return address.startsWith("[")
        ? InetAddress.ofLiteral(address.substring(0, colon)).getHostAddress()
            + address.substring(colon)
        : address;
  }
}
