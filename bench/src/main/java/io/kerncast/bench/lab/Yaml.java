package io.kerncast.bench.lab;

/** Small manifests. Documents can be joined by concatenation. */
public final class Yaml {
  private Yaml() {}

  /** {@code spec} is the inside of a flow mapping, such as {@code dataPath: TC}. */
  public static String broker(String spec) {
    return resource("PubSubBroker", "default", spec);
  }

  public static String subscriber(String name, String topic, String address) {
    return resource("Subscriber", name, "topic: '" + topic + "', address: '" + address + "'");
  }

  public static String resource(String kind, String name, String spec) {
    return """
        ---
        apiVersion: kerncast.io/v1alpha1
        kind: %s
        metadata: {name: %s}
        spec: {%s}
        """
        .formatted(kind, name, spec);
  }
}
