package io.kerncast.lab;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/**
 * A standalone agent of the built product, run as a process and observed through its output and its
 * HTTP port.
 */
public record Agent(Host host, ChildProcess process, int httpPort) {
  public static final int DEFAULT_PORT = 49152;

  /**
   * Starts an agent without waiting for it. The wrapper is a command prefix, such as {@code env
   * X=1}.
   */
  public static Agent launch(Host host, List<String> wrapper, Path manifest, String... options) {
    return launch(Lab.kerncast(), host, wrapper, manifest, options);
  }

  /** Starts the agent of any build, given the path of its {@code kerncast} command. */
  public static Agent launch(
      String kerncast, Host host, List<String> wrapper, Path manifest, String... options) {
    List<String> command = new ArrayList<>(wrapper);
    command.addAll(List.of(kerncast, "agent", "-f", manifest.toAbsolutePath().toString()));
    command.addAll(List.of(options));
    return new Agent(host, host.withBpfFs().start(command), DEFAULT_PORT);
  }

  /** Returns a command prefix that adds a JVM option to those in this process's environment. */
  public static List<String> withJavaOption(String option) {
    String variable = "KERNCAST_JAVA_OPTS";
    return List.of(
        "env", variable + "=" + System.getenv().getOrDefault(variable, "") + " " + option);
  }

  public static Agent start(Host host, Path manifest, String... options) {
    return launch(host, List.of(), manifest, options).awaitReady();
  }

  public Agent awaitReady() {
    process.awaitOutput("serves UDP port");
    process.await("readiness", () -> get("/q/health/ready").isPresent());
    return this;
  }

  public void awaitPeers(int count) {
    process.await(count + " peers", () -> metric("kerncast_peers_heard") == count);
  }

  public long publishes(String path) {
    return metric("kerncast_publishes_total{path=\"" + path + "\"}");
  }

  public long copies(String path) {
    return metric("kerncast_copies_total{path=\"" + path + "\"}");
  }

  public long drops(String reason) {
    return metric("kerncast_drops_total{reason=\"" + reason + "\"}");
  }

  /** The value of one series, named with all its labels. */
  public long metric(String series) {
    return metrics()
        .lines()
        .filter(line -> line.startsWith(series + " "))
        .map(line -> (long) Double.parseDouble(line.substring(series.length() + 1)))
        .findFirst()
        .orElseThrow(() -> new LabException("the agent has no metric " + series));
  }

  public String metrics() {
    return get("/q/metrics")
        .orElseThrow(() -> new LabException("the agent serves no metrics:\n" + process.output()));
  }

  /** Uses a bare socket, because an HTTP client would pool connections across namespaces. */
  private Optional<String> get(String path) {
    return host.call(
        () -> {
          try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), httpPort)) {
            socket.setSoTimeout(30_000);
            socket
                .getOutputStream()
                .write(("GET " + path + " HTTP/1.0\r\nHost: localhost\r\n\r\n").getBytes(UTF_8));
            String answer = new String(socket.getInputStream().readAllBytes(), UTF_8);
            return Optional.of(answer).filter(text -> text.startsWith("HTTP/1.0 200"));
          } catch (IOException notYet) {
            return Optional.empty();
          }
        });
  }
}
