package io.kerncast.crds;

import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import java.util.HexFormat;
import java.util.Locale;

/**
 * The Topic that shows a name which clients use over UDP. Agents pass over it, so it cannot keep
 * that name in use.
 */
public final class UdpTopic {
  private static final String ORIGIN_LABEL = Kerncast.GROUP + "/origin";
  private static final String ORIGIN = "udp";
  private static final int SLUG_LENGTH = 40;

  private UdpTopic() {}

  public static Topic of(PubSubBroker broker, String name, String operatorNamespace) {
    String brokerName = broker.getMetadata().getName();
    var topic = new Topic();
    topic.setMetadata(
        new ObjectMetaBuilder()
            .withNamespace(operatorNamespace)
            .withName(objectName(brokerName, name))
            .addToLabels(ORIGIN_LABEL, ORIGIN)
            .addToLabels(Kerncast.BROKER_LABEL, brokerName)
            .addToOwnerReferences(broker.asOwner())
            .build());
    topic.setSpec(TopicSpec.plain(brokerName, name));
    return topic;
  }

  /** A copy in another namespace is a user's Topic, whatever its labels. */
  public static boolean isOne(Declaration object, String operatorNamespace) {
    return object instanceof Topic
        && operatorNamespace.equals(object.getMetadata().getNamespace())
        && ORIGIN.equals(object.getMetadata().getLabels().get(ORIGIN_LABEL));
  }

  /** What can be read of the name, and a hash that keeps apart the names that read alike. */
  private static String objectName(String broker, String name) {
    String slug = name.toLowerCase(Locale.ROOT).replaceAll("[^a-z0-9]+", "-");
    String hash = HexFormat.of().formatHex(Sha256.of(broker + "/" + name), 0, Long.BYTES);
    return (slug.substring(0, Math.min(slug.length(), SLUG_LENGTH)) + "-" + hash)
        .replace("--", "-")
        .replaceFirst("^-", "");
  }
}
