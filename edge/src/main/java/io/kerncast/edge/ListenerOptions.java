package io.kerncast.edge;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Option;

/** The command's options for the ports on which it serves MQTT. */
final class ListenerOptions {
  /** One port that an option asks for. */
  record Listener(String flag, String name, String address, boolean hasTls, boolean isWebSocket) {}

  @Option(names = "--listen", paramLabel = "HOST:PORT", description = "Where to serve MQTT.")
  private @Nullable String plain;

  @Option(
      names = "--tls-listen",
      paramLabel = "HOST:PORT",
      description = "Where to serve MQTT over TLS.")
  private @Nullable String tls;

  @Option(
      names = "--ws-listen",
      paramLabel = "HOST:PORT",
      description = "Where to serve MQTT over WebSockets.")
  private @Nullable String webSocket;

  @Option(
      names = "--wss-listen",
      paramLabel = "HOST:PORT",
      description = "Where to serve MQTT over WebSockets with TLS.")
  private @Nullable String secureWebSocket;

  @Option(
      names = "--tls-cert",
      paramLabel = "FILE",
      description = "The certificate chain, in PEM; reloaded when it changes.")
  private @Nullable Path certificate;

  @Option(names = "--tls-key", paramLabel = "FILE", description = "Its key, in PEM.")
  private @Nullable Path key;

  List<Listener> listeners() {
    List<Listener> all = new ArrayList<>();
    if (plain != null) {
      all.add(new Listener("--listen", "TCP", plain, false, false));
    }
    if (tls != null) {
      all.add(new Listener("--tls-listen", "TLS", tls, true, false));
    }
    if (webSocket != null) {
      all.add(new Listener("--ws-listen", "WebSockets", webSocket, false, true));
    }
    if (secureWebSocket != null) {
      all.add(new Listener("--wss-listen", "secure WebSockets", secureWebSocket, true, true));
    }
    return all;
  }

  /** The certificate's file and the key's, or none if no port has TLS. */
  List<Path> tlsFiles() {
    return certificate == null || key == null ? List.of() : List.of(certificate, key);
  }

  void check() {
    if (listeners().isEmpty()) {
      throw new IllegalArgumentException(
          "give --listen or --tls-listen, or --ws-listen or --wss-listen for WebSockets");
    }
    boolean hasTls = listeners().stream().anyMatch(Listener::hasTls);
    if (hasTls != (certificate != null) || hasTls != (key != null)) {
      String flag = tls == null && secureWebSocket != null ? "--wss-listen" : "--tls-listen";
      throw new IllegalArgumentException(flag + ", --tls-cert and --tls-key go together");
    }
  }
}
