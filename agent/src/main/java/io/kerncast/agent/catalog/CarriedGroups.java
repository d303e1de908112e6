package io.kerncast.agent.catalog;

import io.kerncast.client.net.Cidr;
import io.kerncast.crds.Multicast;
import io.kerncast.crds.MulticastScope;
import io.kerncast.crds.PubSubBrokerSpec;
import java.net.InetAddress;
import java.util.List;

/**
 * The multicast groups that a broker carries.
 *
 * @param perNamespace whether each namespace has groups of its own
 */
public record CarriedGroups(List<Cidr> networks, boolean perNamespace) {
  public static final CarriedGroups NONE = new CarriedGroups(List.of(), false);

  /** A standalone agent knows no pod's namespace, and so has one scope. */
  public static CarriedGroups of(PubSubBrokerSpec spec, boolean inCluster) {
    Multicast multicast = spec.multicast();
    return multicast == null
        ? NONE
        : new CarriedGroups(
            multicast.groups().stream().map(Cidr::parse).toList(),
            inCluster && multicast.scope() == MulticastScope.NAMESPACE);
  }

  public boolean isEmpty() {
    return networks.isEmpty();
  }

  public boolean contains(InetAddress group) {
    return networks.stream().anyMatch(network -> network.contains(group));
  }

  /** The topic that a group is for the pods and the resources of a namespace. */
  public MulticastTopic topicOf(String namespace, InetAddress group) {
    return new MulticastTopic(perNamespace ? namespace : MulticastTopic.CLUSTER, group);
  }
}
