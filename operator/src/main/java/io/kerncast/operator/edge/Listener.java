package io.kerncast.operator.edge;

import io.kerncast.crds.Edge;
import java.util.List;

/** A port on which edges speak MQTT. */
record Listener(String name, int port) {
  static final Listener PLAIN = new Listener("mqtt", 1883);
  static final Listener TLS = new Listener("mqtts", 8883);

  static List<Listener> of(Edge edge) {
    if (edge.tlsSecret() == null) {
      return List.of(PLAIN);
    }
    return edge.requireTls() ? List.of(TLS) : List.of(PLAIN, TLS);
  }
}
