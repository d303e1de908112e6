package io.kerncast.edge;

import io.kerncast.client.net.Endpoints;
import io.kerncast.client.wire.Request;
import io.kerncast.edge.access.AccessRules;
import io.kerncast.edge.access.Certificates;
import io.kerncast.edge.access.Passwords;
import io.kerncast.edge.access.WatchedFiles;
import io.kerncast.edge.limits.HeapTrimmer;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.mqtt.Transport;
import io.netty.handler.ssl.SslContext;
import io.vertx.core.Vertx;
import io.vertx.core.VertxOptions;
import io.vertx.core.file.FileSystemOptions;
import io.vertx.core.http.HttpServerOptions;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.concurrent.ExecutionException;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;

/**
 * The {@code kerncast edge} command. It checks its options and files before it accepts a client,
 * and reports a mistake in one line.
 */
@Command(
    name = "kerncast edge",
    description = "Serves MQTT 3.1, 3.1.1 and 5 clients, as one client of the kernel broker.",
    sortOptions = false,
    sortSynopsis = false)
public final class EdgeCommand implements Callable<Integer> {
  private static final Logger LOG = LoggerFactory.getLogger(EdgeCommand.class);

  @Option(
      names = "--broker",
      paramLabel = "HOST[:PORT]",
      description =
          "The broker. Default: KERNCAST_BROKER, else 127.0.0.1. The default port is 49152.")
  private String broker = System.getenv().getOrDefault("KERNCAST_BROKER", "127.0.0.1");

  @Mixin private final ListenerOptions listenerOptions = new ListenerOptions();

  @Option(
      names = "--passwords",
      paramLabel = "FILE",
      description =
          "Users, as mosquitto_passwd writes them; reloaded when it changes. Without it, anyone"
              + " may connect.")
  private @Nullable Path passwordFile;

  @Option(
      names = "--acl",
      paramLabel = "FILE",
      description =
          "Who may use which topics, as in Mosquitto's acl_file; reloaded when it changes. Without it, everyone may use every topic.")
  private @Nullable Path aclFile;

  @Option(
      names = "--state-dir",
      paramLabel = "DIR",
      description = "Where sessions and retained messages survive a restart. Without it, none do.")
  private @Nullable Path stateFolder;

  @Option(
      names = "--http",
      paramLabel = "HOST:PORT",
      description = "Where to serve health and metrics.")
  private @Nullable String http;

  @Mixin private final LimitOptions limitOptions = new LimitOptions();

  @Option(
      names = {"-h", "--help"},
      usageHelp = true,
      description = "Show this help.")
  boolean help;

  EdgeCommand() {}

  public static void main(String... args) {
    // Netty derives channel identifiers from a MAC address, and warns if the machine has none.
    System.setProperty("io.netty.machineId", "00:00:00:00:00:00");
    System.exit(new CommandLine(new EdgeCommand()).setExpandAtFiles(false).execute(args));
  }

  @Override
  public Integer call() throws InterruptedException {
    try {
      run();
    } catch (IOException | IllegalArgumentException e) {
      System.err.println("kerncast edge: " + e.getMessage());
    }
    return 1;
  }

  /** Checks the options that need no file or socket, and returns the limits. */
  MqttLimits checkOptions() {
    listenerOptions.check();
    return limitOptions.limits();
  }

  /** Serves until a failure or a signal ends the process. */
  private void run() throws IOException, InterruptedException {
    MqttLimits limits = checkOptions();
    WatchedFiles<Passwords> passwords =
        passwordFile == null
            ? null
            : new WatchedFiles<>(
                List.of(passwordFile),
                files ->
                    Passwords.parse(
                        files[0], problem -> ThrottledLog.warn(passwordFile + ": " + problem)));
    WatchedFiles<AccessRules> rules =
        aclFile == null
            ? null
            : new WatchedFiles<>(List.of(aclFile), files -> AccessRules.parse(files[0]));
    WatchedFiles<SslContext> tls =
        listenerOptions.tlsFiles().isEmpty()
            ? null
            : new WatchedFiles<>(
                listenerOptions.tlsFiles(), files -> Certificates.context(files[0], files[1]));
    EdgeServer edge =
        new EdgeServer(
            address("--broker", broker, Request.DEFAULT_PORT),
            limits,
            stateFolder,
            passwords == null ? null : passwords.get(),
            EdgeCommand::halt);
    if (rules != null) {
      edge.useRules(rules.get());
    }
    List<String> served = new ArrayList<>();
    for (ListenerOptions.Listener each : listenerOptions.listeners()) {
      edge.listen(
          local(each.flag(), each.address()),
          new Transport(each.hasTls() && tls != null ? tls::get : null, each.isWebSocket()));
      served.add(each.name() + " " + each.address());
    }
    if (http != null) {
      serveHttp(smallVertx(), local("--http", http), edge);
    }
    edge.start();
    Runtime.getRuntime().addShutdownHook(new Thread(() -> stop(edge)));
    LOG.info(
        "Serving MQTT on %s to at most %d clients, %s and %s"
            .formatted(
                String.join(" and ", served),
                limits.connections(),
                passwords == null ? "without passwords" : "with passwords",
                stateFolder == null ? "without a store" : "with a store in " + stateFolder));
    HeapTrimmer heap = new HeapTrimmer();
    while (true) {
      Thread.sleep(Duration.ofMillis(500));
      heap.check();
      if (passwords != null && passwords.poll()) {
        edge.usePasswords(passwords.get());
      }
      if (rules != null && rules.poll()) {
        edge.useRules(rules.get());
      }
      if (tls != null) {
        tls.poll();
      }
    }
  }

  /** Parses an address to listen on. An empty host means all addresses. */
  private static InetSocketAddress local(String flag, String text) {
    InetSocketAddress local = address(flag, text.replaceFirst("^:(?=[^:]*$)", "0.0.0.0:"), 0);
    if (local.getPort() == 0) {
      throw new IllegalArgumentException(
          flag + ": expected HOST:PORT, such as 0.0.0.0:1883 or [::1]:1883");
    }
    return local;
  }

  private static InetSocketAddress address(String flag, String text, int defaultPort) {
    try {
      return Endpoints.resolve(Endpoints.parseHost(text, defaultPort));
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException(flag + ": " + e.getMessage(), e);
    } catch (UnknownHostException e) {
      throw new IllegalArgumentException(flag + ": cannot find the host: " + e.getMessage(), e);
    }
  }

  /** Vert.x serves HTTP. Its file cache is off, since that needs a writable folder. */
  private static Vertx smallVertx() {
    System.setProperty("vertx.disableDnsResolver", "true");
    return Vertx.vertx(
        new VertxOptions()
            .setEventLoopPoolSize(1)
            .setFileSystemOptions(
                new FileSystemOptions()
                    .setClassPathResolvingEnabled(false)
                    .setFileCachingEnabled(false)));
  }

  private static void serveHttp(Vertx vertx, InetSocketAddress address, EdgeServer edge)
      throws IOException, InterruptedException {
    try {
      vertx
          .createHttpServer(new HttpServerOptions().setIdleTimeout(120))
          .requestHandler(edge.probes())
          .listen(address.getPort(), address.getAddress().getHostAddress())
          .toCompletionStage()
          .toCompletableFuture()
          .get();
    } catch (ExecutionException e) {
      throw new IOException(
          "cannot serve health and metrics on TCP "
              + Endpoints.format(address)
              + ": "
              + e.getMessage(),
          e);
    }
  }

  private static void stop(EdgeServer edge) {
    try {
      edge.stop();
      LOG.info("Stopped");
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
  }

  /** Exits at once. With a failed store, the edge can neither acknowledge nor shut down cleanly. */
  private static void halt(String cause) {
    System.err.println("kerncast edge: " + cause);
    Runtime.getRuntime().halt(1);
  }
}
