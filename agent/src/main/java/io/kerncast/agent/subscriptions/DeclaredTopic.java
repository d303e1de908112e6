package io.kerncast.agent.subscriptions;

import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.TopicSpec;
import java.net.InetAddress;
import java.util.Optional;

/**
 * A Topic resource.
 *
 * @param rules its spec. Topics can share one, so its broker and name may be another Topic's.
 */
public record DeclaredTopic(
    String id,
    long generation,
    String label,
    String namespace,
    long age,
    String topic,
    TopicSpec rules)
    implements DeclaredResource {

  /** The multicast group whose datagrams are its messages too. */
  public Optional<InetAddress> group() {
    return Optional.ofNullable(rules.group()).map(Endpoints::parseAddress);
  }
}
