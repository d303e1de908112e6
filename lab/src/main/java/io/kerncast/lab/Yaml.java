package io.kerncast.lab;

/** Writes small manifests of Kerncast's resources. The documents can be concatenated. */
public final class Yaml {
  private Yaml() {}

  /** {@code spec} is the inside of a flow mapping, such as {@code dataPath: TC}. */
  public static String broker(String spec) {
    return resource("PubSubBroker", "default", spec);
  }

  public static String subscriber(String name, String topic, String address) {
    return subscriber(name, topic, address, "");
  }

  /** {@code more} is further entries of the spec. */
  public static String subscriber(String name, String topic, String address, String more) {
    return resource(
        "Subscriber", name, "topic: '" + topic + "', address: '" + address + "', " + more);
  }

  public static String topic(String name, String spec) {
    return resource("Topic", name, spec);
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
