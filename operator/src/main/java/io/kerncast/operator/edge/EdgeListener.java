package io.kerncast.operator.edge;

import io.kerncast.crds.Edge;
import java.util.List;

/** A port on which edges speak MQTT. */
record EdgeListener(String name, int port) {
  static final EdgeListener PLAIN = new EdgeListener("mqtt", 1883);
  static final EdgeListener TLS = new EdgeListener("mqtts", 8883);

  static List<EdgeListener> of(Edge edge) {
    if (edge.tlsSecret() == null) {
      return List.of(PLAIN);
    }
    return edge.requireTls() ? List.of(TLS) : List.of(PLAIN, TLS);
  }
}
