package io.kerncast.operator.edge;

import io.kerncast.crds.Edge;
import java.util.List;

/** A port on which edges speak MQTT, and the option that opens it. */
record EdgeListener(String name, int port, String flag, boolean hasTls, boolean isWebSocket) {
  private static final List<EdgeListener> ALL =
      List.of(
          new EdgeListener("mqtt", 1883, "--listen", false, false),
          new EdgeListener("mqtts", 8883, "--tls-listen", true, false),
          new EdgeListener("ws", 8083, "--ws-listen", false, true),
          new EdgeListener("wss", 8084, "--wss-listen", true, true));

  static List<EdgeListener> of(Edge edge) {
    boolean hasCertificate = edge.tlsSecret() != null;
    return ALL.stream()
        .filter(each -> each.hasTls ? hasCertificate : !(hasCertificate && edge.requireTls()))
        .filter(each -> !each.isWebSocket || edge.webSockets())
        .toList();
  }
}
