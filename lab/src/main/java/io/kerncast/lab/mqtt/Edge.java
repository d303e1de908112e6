package io.kerncast.lab.mqtt;

import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.LabException;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/**
 * An MQTT edge of the built product, run as a process. It serves HTTP on the port after its MQTT
 * port.
 */
public record Edge(Host host, ChildProcess process, int port) implements MqttServer {
  /**
   * Starts an edge without waiting for it. The wrapper is a command prefix, such as {@code env
   * X=1}.
   */
  public static Edge launch(
      Host host, List<String> wrapper, String broker, int port, String... options) {
    return launch(Lab.kerncast(), host, wrapper, broker, port, options);
  }

  /** Starts the edge of any build, given the path of its {@code kerncast} command. */
  public static Edge launch(
      String kerncast,
      Host host,
      List<String> wrapper,
      String broker,
      int port,
      String... options) {
    List<String> command = new ArrayList<>(wrapper);
    command.addAll(List.of(kerncast, "edge", "--broker", broker, "--listen", ":" + port));
    command.addAll(List.of("--http", "127.0.0.1:" + (port + 1)));
    command.addAll(List.of(options));
    return new Edge(host, host.start(command), port);
  }

  public static Edge start(Host host, String broker, int port, String... options) {
    return launch(host, List.of(), broker, port, options).awaitReady();
  }

  public Edge awaitReady() {
    process.awaitOutput("Joined the broker");
    return this;
  }

  /** Waits until it knows of this many other edges. */
  public Edge awaitPeers(int count) {
    process.await(count + " other edges", () -> metric("peers") == count);
    return this;
  }

  /** Creates a temporary folder, which is deleted when the lab closes. */
  public static Path folder(Lab lab) {
    try {
      Path folder = Files.createTempDirectory("kerncast-");
      lab.own(
          () -> {
            try (Stream<Path> all = Files.walk(folder)) {
              for (Path each : all.sorted(Comparator.reverseOrder()).toList()) {
                Files.delete(each);
              }
            }
          });
      return folder;
    } catch (IOException e) {
      throw new LabException(e);
    }
  }

  /** The value of one series, named without {@code kerncast_edge_}. */
  public long metric(String series) {
    return new Agent(host, process, port + 1).metric("kerncast_edge_" + series);
  }

  public long drops(String reason) {
    return metric("drops_total{reason=\"" + reason + "\"}");
  }

  public long closes(String reason) {
    return metric("closes_total{reason=\"" + reason + "\"}");
  }

  public long memory(String pool) {
    return metric("memory_bytes{pool=\"" + pool + "\"}");
  }
}
