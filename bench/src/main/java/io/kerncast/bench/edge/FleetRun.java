package io.kerncast.bench.edge;

import static io.kerncast.lab.LabException.require;

import io.kerncast.lab.Agent;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import io.kerncast.lab.mqtt.Connect;
import io.kerncast.lab.mqtt.Edge;
import io.kerncast.lab.mqtt.Mosquitto;
import io.kerncast.lab.mqtt.MqttServer;
import io.kerncast.lab.mqtt.MqttSocket;
import io.kerncast.lab.mqtt.Publish;
import io.kerncast.lab.mqtt.TopicSweep;
import java.net.InetAddress;
import java.net.Socket;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.SequencedMap;
import java.util.function.BiFunction;
import java.util.stream.IntStream;

/**
 * Serves the same fleet with one edge, with two, and with Mosquitto. The devices and the publishers
 * are at the first server, and the back end at the last.
 */
record FleetRun(int deviceCount, int topics) {
  private static final String COLUMNS = "%-10s  %-42s  %7s  %15s  %8s%n";
  private static final int PORT = 1883;

  /** Sizes the JVM as the operator's default container does. */
  private static final List<String> CONTAINER =
      List.of(
          "env",
          "KERNCAST_JAVA_OPTS=-XX:MaxRAM=512m "
              + System.getenv().getOrDefault("KERNCAST_JAVA_OPTS", ""));

  /** By default Mosquitto would drop messages once 1,000 wait for the back end. */
  private static final String MOSQUITTO_SETTINGS =
      "max_queued_messages 50000\nmax_inflight_messages 256\nset_tcp_nodelay true\nconnection_messages false";

  void run() {
    System.out.printf(COLUMNS, "SYSTEM", "STEP", "SECONDS", "LONGEST WAIT ms", "PEAK MiB");
    measure("1 edge", (lab, host) -> edges(lab, host, 1));
    measure("2 edges", (lab, host) -> edges(lab, host, 2));
    if (Mosquitto.isInstalled()) {
      measure(
          "mosquitto",
          (lab, host) -> List.of(Mosquitto.start(lab, host, PORT, MOSQUITTO_SETTINGS)));
    } else {
      System.out.println("mosquitto is not installed, and is skipped");
    }
  }

  private static List<MqttServer> edges(Lab lab, Host host, int count) {
    Agent.start(host, lab.file(Yaml.broker("")));
    List<Edge> edges =
        IntStream.range(0, count)
            .mapToObj(
                i ->
                    Edge.launch(
                        host,
                        CONTAINER,
                        "127.0.0.1",
                        PORT + 10 * i,
                        "--state-dir=" + Edge.folder(lab)))
            .toList();
    edges.forEach(edge -> edge.awaitReady().awaitPeers(count - 1));
    return List.copyOf(edges);
  }

  private void measure(String system, BiFunction<Lab, Host, List<MqttServer>> start) {
    try (Lab lab = new Lab()) {
      List<MqttServer> servers = start.apply(lab, lab.host());
      MqttSocket bystander = client(lab, servers.getFirst());
      MqttSocket gateway = client(lab, servers.getFirst());
      MqttSocket backEnd = client(lab, servers.getLast()).subscribe("telemetry/#", 1);
      List<MqttSocket> devices = new ArrayList<>();
      SequencedMap<String, Runnable> steps = new LinkedHashMap<>();
      steps.put(
          deviceCount + " connections with lasting sessions",
          () -> connect(lab, servers.getFirst(), devices));
      steps.put("each subscribes to a filter of its own", () -> subscribe(devices));
      steps.put("one QoS 1 command to each", () -> command(backEnd, devices));
      steps.put(
          "one QoS 1 message to each of " + topics + " topics",
          () -> TopicSweep.run(gateway, backEnd, "telemetry", topics));
      steps.forEach(
          (name, step) -> {
            try (Bystander waits = new Bystander(bystander)) {
              long begin = System.nanoTime();
              step.run();
              String seconds =
                  String.format(Locale.ROOT, "%.1f", (System.nanoTime() - begin) / 1e9);
              long peak =
                  servers.stream().mapToLong(each -> each.mebibytes("VmHWM")).max().orElseThrow();
              System.out.printf(COLUMNS, system, name, seconds, waits.finish().toMillis(), peak);
            }
          });
    }
  }

  private static MqttSocket client(Lab lab, MqttServer server) {
    return lab.own(server.open()).send(new Connect(Connect.V311, "")).expect("20 0000");
  }

  /** Connects in groups, since a full listen queue would delay a connection by a second. */
  private void connect(Lab lab, MqttServer server, List<MqttSocket> devices) {
    int group = 100;
    for (int first = 0; first < deviceCount; first += group) {
      int from = first;
      server
          .host()
          .call(
              () -> {
                for (int i = from; i < Math.min(deviceCount, from + group); i++) {
                  Connect connect =
                      new Connect(i % 2 == 0 ? Connect.V311 : Connect.V5, "device-" + i);
                  devices.add(
                      lab.own(
                              new MqttSocket(
                                  new Socket(InetAddress.getLoopbackAddress(), server.port())))
                          .send(connect.lasting().keepAlive(600)));
                }
                return devices.subList(from, devices.size());
              })
          .forEach(device -> device.expect("20 0000"));
    }
  }

  private static void subscribe(List<MqttSocket> devices) {
    for (int i = 0; i < devices.size(); i++) {
      devices.get(i).ask(commands(i), 1, "");
    }
    devices.forEach(device -> device.expect(device.subAck(1)));
  }

  private static void command(MqttSocket backEnd, List<MqttSocket> devices) {
    List<Publish> all =
        IntStream.range(0, devices.size())
            .mapToObj(i -> Publish.of(commands(i), "for " + i, 1).numbered(i + 1))
            .toList();
    backEnd.send(all);
    all.forEach(each -> backEnd.expectStep(0x40, each.packetId()));
    for (int i = 0; i < devices.size(); i++) {
      require(devices.get(i).take().payload().equals("for " + i), "a wrong message");
    }
  }

  private static String commands(int device) {
    return "devices/" + device + "/commands";
  }
}
