package io.kerncast.operator.edge;

import io.kerncast.crds.Edge;
import java.util.List;

/** A port on which edges speak MQTT. */
record MqttListener(String name, int port) {
  static final MqttListener PLAIN = new MqttListener("mqtt", 1883);
  static final MqttListener TLS = new MqttListener("mqtts", 8883);

  static List<MqttListener> of(Edge edge) {
    if (edge.tlsSecret() == null) {
      return List.of(PLAIN);
    }
    return edge.requireTls() ? List.of(TLS) : List.of(PLAIN, TLS);
  }
}
