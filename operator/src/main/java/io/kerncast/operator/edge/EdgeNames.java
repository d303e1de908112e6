package io.kerncast.operator.edge;

import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import java.util.Map;

/** The names and labels of the objects that run one broker's edges. */
public record EdgeNames(String broker) {
  /**
   * The label that holds the broker's name. It differs from the agents' label, so that users'
   * Services and the node cleanup do not take an edge for an agent.
   */
  public static final String LABEL = Kerncast.GROUP + "/edge";

  /** Selects the StatefulSets, Services and pods of all brokers' edges. */
  public static final String SELECTOR = "app.kubernetes.io/component=edge," + LABEL;

  public static EdgeNames of(PubSubBroker broker) {
    return new EdgeNames(broker.getMetadata().getName());
  }

  /** The name of the StatefulSet, and of the Service in front of it. */
  public String main() {
    return "kerncast-edge-" + broker;
  }

  /** The name of the Service that gives each edge a DNS name. It never equals a main name. */
  public String headless() {
    return "kerncast-edges-" + broker;
  }

  Map<String, String> labels() {
    return Map.of(
        "app.kubernetes.io/name", "kerncast", "app.kubernetes.io/component", "edge", LABEL, broker);
  }

  static ObjectMetaBuilder metadata(PubSubBroker broker, String namespace, String name) {
    return new ObjectMetaBuilder()
        .withNamespace(namespace)
        .withName(name)
        .withLabels(of(broker).labels())
        .withOwnerReferences(broker.asOwner().edit().withController(true).build());
  }
}
