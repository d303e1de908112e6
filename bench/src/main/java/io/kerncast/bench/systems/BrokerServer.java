package io.kerncast.bench.systems;

import io.kerncast.bench.run.SkippedException;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Host;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Proc;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.regex.MatchResult;
import java.util.regex.Pattern;

/**
 * Starts the brokers that Debian ships. Each may buffer 256 MiB for a slow subscriber, and persists
 * nothing.
 */
enum BrokerServer {
  NATS(
      "nats-server",
      """
      port: %d
      max_payload: 17MB
      max_pending: 256MB
      write_deadline: "30s"
      """),
  // Mosquitto stays root, because changing user would clear the parent-death signal that ends it
  // with the benchmark.
  MOSQUITTO(
      "mosquitto",
      """
      user root
      log_type error
      sys_interval 0
      set_tcp_nodelay true
      max_inflight_messages 0
      max_queued_messages 0
      max_queued_bytes 268435456
      memory_limit 2000000000
      listener %d
      allow_anonymous true
      """),
  REDIS(
      "redis-server",
      """
      port %d
      protected-mode no
      save ""
      dbfilename kerncast-bench-none.rdb
      loglevel warning
      maxclients 60000
      client-output-buffer-limit pubsub 256mb 0 0
      """);

  static final int PORT = 7000;

  /** Also the name of its Debian package. */
  final String program;

  private final String configuration;

  BrokerServer(String program, String configuration) {
    this.program = program;
    this.configuration = configuration;
  }

  private String path() {
    return Proc.program(program).orElseThrow(() -> SkippedException.absent(program)).toString();
  }

  String version(Lab lab) {
    ChildProcess child = lab.thisMachine().start(path(), this == MOSQUITTO ? "-h" : "-v");
    child.awaitExit();
    return Pattern.compile("\\d+\\.\\d+\\.\\d+")
        .matcher(child.output())
        .results()
        .map(MatchResult::group)
        .findFirst()
        .orElse("?");
  }

  ChildProcess start(Lab lab, Host host) {
    String file = lab.file(configuration.replace("%d", Integer.toString(PORT))).toString();
    ChildProcess child = this == REDIS ? host.start(path(), file) : host.start(path(), "-c", file);
    return child.await("its port", () -> host.call(BrokerServer::listens));
  }

  private static boolean listens() {
    try (Socket socket = new Socket(InetAddress.getLoopbackAddress(), PORT)) {
      return socket.isConnected();
    } catch (IOException notYet) {
      return false;
    }
  }
}
