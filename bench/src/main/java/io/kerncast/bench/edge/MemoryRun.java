package io.kerncast.bench.edge;

import static io.kerncast.lab.LabException.require;

import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.LabException;
import io.kerncast.lab.Yaml;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.Publish;
import java.io.IOException;
import java.io.InputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.CertificateFactory;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import javax.net.SocketFactory;
import javax.net.ssl.SSLContext;
import javax.net.ssl.TrustManagerFactory;

/** Measures one edge's memory with many connections, and with subscribers that never read. */
final class MemoryRun {
  private static final String COLUMNS = "%-44s  %7s  %9s  %7s  %8s  %10s  %9s  %7s%n";
  private static final int PORT = 1883;
  private static final int TLS_PORT = 8883;
  private static final int MESSAGE_BYTES = 4096;
  private static final int BURST = 128;
  private static final int ROUNDS = 4;

  private final int connections;
  private final int stalledSubscribers;
  private final int mebibytes;
  private final boolean tls;

  private final List<MqttSocket> devices = new ArrayList<>();

  MemoryRun(int connections, int stalledSubscribers, int mebibytes, boolean tls) {
    this.connections = connections;
    this.stalledSubscribers = stalledSubscribers;
    this.mebibytes = mebibytes;
    this.tls = tls;
  }

  void run() {
    try (Lab lab = new Lab()) {
      Path folder = Edge.folder(lab);
      Host host = lab.host();
      Agent.start(host, lab.file(Yaml.broker("")));
      List<String> options = new ArrayList<>(List.of("--state-dir=" + folder));
      SocketFactory sockets = tls ? setUpTls(host, folder, options) : SocketFactory.getDefault();
      Edge edge = Edge.start(host, "127.0.0.1", PORT, options.toArray(String[]::new));
      System.out.printf(
          COLUMNS,
          "STEP",
          "SECONDS",
          "CONNECTED",
          "RSS MiB",
          "PEAK MiB",
          "QUEUED MiB",
          "DELIVERED",
          "DROPPED");
      step(edge, "idle", () -> {});
      step(edge, "connect, with lasting sessions", () -> connect(lab, host, sockets));
      step(edge, "subscribe each to its own topic and to one", this::subscribe);
      MqttSocket publisher =
          lab.own(edge.open()).send(new Connect(Connect.V5, "")).expect("20 0000");
      step(edge, "one message to all, at QoS 1", () -> broadcast(publisher));
      step(edge, "one message from each to the next, at QoS 1", this::publishToNeighbours);

      MqttSocket reader = subscriber(lab, edge, "reader");
      step(edge, mebibytes + " MiB to 1 that reads", () -> flood(publisher, reader));
      for (int i = 0; i < stalledSubscribers; i++) {
        subscriber(lab, edge, "deaf-" + i);
      }
      for (int round = 1; round <= ROUNDS; round++) {
        String name =
            "%d MiB to 1 that reads and %d deaf".formatted(round * mebibytes, stalledSubscribers);
        step(edge, name, () -> flood(publisher, reader));
      }
    }
  }

  private static void step(Edge edge, String name, Runnable work) {
    long start = System.nanoTime();
    work.run();
    System.out.printf(
        COLUMNS,
        name,
        String.format(Locale.ROOT, "%.1f", (System.nanoTime() - start) / 1e9),
        edge.metric("connections"),
        edge.mebibytes("VmRSS"),
        edge.mebibytes("VmHWM"),
        edge.memory("queues") >> 20,
        edge.metric("deliveries_total"),
        edge.drops("queue_full") + edge.drops("memory_full"));
  }

  /** Makes a certificate, adds the options that serve it, and returns sockets that trust it. */
  private static SocketFactory setUpTls(Host host, Path folder, List<String> options) {
    Path certificate = folder.resolve("tls.crt");
    Path key = folder.resolve("tls.key");
    String request =
        "openssl req -x509 -nodes -subj /CN=edge -newkey ec -pkeyopt ec_paramgen_curve:P-256";
    List<String> command = new ArrayList<>(List.of(request.split(" ")));
    command.addAll(List.of("-out", certificate.toString(), "-keyout", key.toString()));
    host.start(command).awaitSuccess();
    options.addAll(
        List.of("--tls-listen=:" + TLS_PORT, "--tls-cert=" + certificate, "--tls-key=" + key));
    try (InputStream pem = Files.newInputStream(certificate)) {
      KeyStore trusted = KeyStore.getInstance("PKCS12");
      trusted.load(null, null);
      trusted.setCertificateEntry(
          "edge", CertificateFactory.getInstance("X.509").generateCertificate(pem));
      TrustManagerFactory trust = TrustManagerFactory.getInstance("PKIX");
      trust.init(trusted);
      SSLContext context = SSLContext.getInstance("TLS");
      context.init(null, trust.getTrustManagers(), null);
      return context.getSocketFactory();
    } catch (IOException | GeneralSecurityException e) {
      throw new LabException(e);
    }
  }

  private void connect(Lab lab, Host host, SocketFactory sockets) {
    host.call(
            () -> {
              for (int i = 0; i < connections; i++) {
                Connect connect =
                    new Connect(i % 2 == 0 ? Connect.V311 : Connect.V5, "device-" + i);
                Socket socket =
                    sockets.createSocket(InetAddress.getLoopbackAddress(), tls ? TLS_PORT : PORT);
                devices.add(lab.own(new MqttSocket(socket)).send(connect.lasting().keepAlive(600)));
              }
              return devices;
            })
        .forEach(device -> device.expect("20 0000"));
  }

  private void subscribe() {
    for (int i = 0; i < connections; i++) {
      devices.get(i).ask(topic(i), 1, "").ask("fleet/#", 1, "");
    }
    devices.forEach(device -> device.expect(device.subAck(1)).expect(device.subAck(1)));
  }

  private void broadcast(MqttSocket publisher) {
    publisher.publish("fleet/all", "hello", 1);
    devices.forEach(device -> require(device.take().payload().equals("hello"), "a wrong message"));
  }

  /** Even devices send to odd ones, then odd to even, so that none expects two packets at once. */
  private void publishToNeighbours() {
    for (int first = 0; first < 2; first++) {
      for (int i = first; i + 1 < connections; i += 2) {
        devices.get(i).send(Publish.of(topic(i + 1), "from " + i, 1));
      }
      for (int i = first; i + 1 < connections; i += 2) {
        devices.get(i).expectStep(0x40, 1);
        require(devices.get(i + 1).take().payload().equals("from " + i), "a wrong message");
      }
    }
  }

  private static String topic(int device) {
    return "devices/" + device + "/in";
  }

  private static MqttSocket subscriber(Lab lab, Edge edge, String id) {
    return lab.own(edge.open())
        .send(new Connect(Connect.V311, id))
        .expect("20 0000")
        .subscribe("flood", 1);
  }

  /**
   * Publishes bursts at QoS 0 and 1 alternately. The reading subscriber must get every message, in
   * order.
   */
  private void flood(MqttSocket publisher, MqttSocket reader) {
    String padding = "x".repeat(MESSAGE_BYTES - 8);
    for (int sent = 0; sent < mebibytes * ((1 << 20) / MESSAGE_BYTES); sent += BURST) {
      int qos = sent / BURST % 2;
      for (int i = 1; i <= BURST; i++) {
        publisher.send(Publish.of("flood", "%08d".formatted(sent + i) + padding, qos).numbered(i));
      }
      for (int i = 1; i <= BURST; i++) {
        require(
            reader.take().payload().startsWith("%08d".formatted(sent + i)),
            "the subscriber that reads has lost a message");
        if (qos == 1) {
          publisher.expectStep(0x40, i);
        }
      }
    }
  }
}
