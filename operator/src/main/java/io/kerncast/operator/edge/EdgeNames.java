package io.kerncast.operator.edge;

import io.fabric8.kubernetes.api.model.ObjectMetaBuilder;
import io.kerncast.crds.Kerncast;
import io.kerncast.crds.PubSubBroker;
import java.util.Map;

/** What one broker's edge objects are called and labelled. */
public record EdgeNames(String broker) {
  /**
   * Holds the broker's name. Not the agents' label, by which users' Services select agents and the
   * cleanup tells that a node has none.
   */
  public static final String LABEL = Kerncast.GROUP + "/edge";

  /** Selects the StatefulSets, Services and pods of all brokers' edges. */
  public static final String SELECTOR = "app.kubernetes.io/component=edge," + LABEL;

  static EdgeNames of(PubSubBroker broker) {
    return new EdgeNames(broker.getMetadata().getName());
  }

  /** Of the StatefulSet, and of the Service in front of it. */
  String main() {
    return "kerncast-edge-" + broker;
  }

  /** Of the Service that gives each edge a name. No broker's main name can equal it. */
  String headless() {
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
