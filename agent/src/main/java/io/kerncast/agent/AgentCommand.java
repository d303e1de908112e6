package io.kerncast.agent;

import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.socket.Listeners;
import io.kerncast.agent.source.files.ManifestSnapshot;
import io.kerncast.agent.source.manifest.ManifestException;
import io.kerncast.client.net.Endpoints;
import io.kerncast.crds.PubSubBrokerSpec;
import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.annotations.QuarkusMain;
import java.io.IOException;
import java.net.BindException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.UnknownHostException;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.TypeConversionException;

/**
 * The {@code kerncast agent} command. It validates its input before Quarkus starts, so that a
 * mistake gets a one-line error and no stack trace.
 */
@QuarkusMain
@Command(
    name = "kerncast agent",
    description =
        "Runs one node's broker: from manifests, in a pod from the Kubernetes API, or else as a trial that serves only loopback.",
    sortOptions = false)
public final class AgentCommand implements Callable<Integer> {
  @Option(
      names = {"-f", "--file"},
      arity = "1..*",
      paramLabel = "FILE",
      description = "Manifests to serve, reloaded when they change.")
  private List<Path> files = List.of();

  @Option(
      names = "--name",
      paramLabel = "NAME",
      description = "In a pod: the PubSubBroker to serve. Default: default.")
  private @Nullable String broker;

  /** The earlier spelling of --name. Everywhere else, --broker is an address. */
  @Option(names = "--broker", hidden = true)
  void setBroker(String name) {
    broker = name;
  }

  @Option(
      names = "--http",
      paramLabel = "[HOST]:PORT",
      description =
          "Where to serve health and metrics. Default: 127.0.0.1, at the broker's port number.")
  private @Nullable String http;

  @Option(
      names = "--peer",
      paramLabel = "IP",
      description = "With -f: another node of this broker. Repeat it for each.")
  private List<InetAddress> peers = List.of();

  @Option(
      names = "--service-address",
      paramLabel = "IP",
      description =
          "With -f: an address that this node's NAT leads to the broker, as it does a Service's. Repeat it for each.")
  private List<InetAddress> serviceAddresses = List.of();

  @Mixin private final CommonOptions common = new CommonOptions();

  public static void main(String... args) {
    Callable<Integer> named =
        switch (args.length > 0 ? args[0] : "") {
          case "cleanup" -> new CleanupCommand();
          case "doctor" -> new DoctorCommand();
          default -> new AgentCommand();
        };
    CommandLine command = new CommandLine(named);
    command.setExpandAtFiles(false);
    command.registerConverter(InetAddress.class, converter(Endpoints::parseAddress));
    int status =
        command.execute(
            Arrays.copyOfRange(args, named instanceof AgentCommand ? 0 : 1, args.length));
    // After a signal the JVM is already on its way out, and exit would wait for that for ever.
    if (status != 0) {
      System.exit(status);
    }
  }

  private static <T> CommandLine.ITypeConverter<T> converter(Function<String, T> parser) {
    return text -> {
      try {
        return parser.apply(text);
      } catch (IllegalArgumentException e) {
        throw new TypeConversionException(e.getMessage());
      }
    };
  }

  @Override
  public Integer call() {
    try {
      LaunchConfig launchConfig = files.isEmpty() ? withoutFiles() : fromFiles();
      AtomicInteger status = new AtomicInteger();
      AgentApplication.launchConfig = launchConfig;
      Quarkus.run(
          AgentApplication.class,
          (code, failure) -> {
            status.set(code);
            if (failure != null) {
              System.err.print("kerncast agent: ");
              failure.printStackTrace(System.err);
            }
          });
      return status.get();
    } catch (ManifestException | IOException | IllegalArgumentException e) {
      System.err.println("kerncast agent: " + e.getMessage());
      return 1;
    }
  }

  private LaunchConfig fromFiles() throws ManifestException, IOException {
    if (broker != null) {
      throw new IllegalArgumentException(
          "with -f, the manifests name the broker; leave out --name and --broker");
    }
    if (peers.size() > Mesh.MAX_PEERS) {
      throw new IllegalArgumentException("a broker has at most " + Mesh.MAX_PEERS + " peers");
    }
    ManifestSnapshot snapshot = ManifestSnapshot.of(files);
    PubSubBrokerSpec spec = snapshot.manifests().broker().getSpec();
    checkPorts(spec);
    return new LaunchConfig.FromFiles(
        snapshot, common.pinDir(), Set.copyOf(peers), Set.copyOf(serviceAddresses));
  }

  private LaunchConfig withoutFiles() throws IOException {
    if (!peers.isEmpty() || !serviceAddresses.isEmpty()) {
      throw new IllegalArgumentException(
          (peers.isEmpty() ? "--service-address" : "--peer")
              + " goes with -f; in a cluster the peers and the Service come from the API");
    }
    if (broker == null && !LaunchConfig.FromApi.isInPod(System.getenv())) {
      checkPorts(PubSubBrokerSpec.DEFAULTS);
      return new LaunchConfig.Trial();
    }
    LaunchConfig launchConfig = LaunchConfig.FromApi.of(broker, common.pinDir(), System.getenv());
    serveHttp(PubSubBrokerSpec.DEFAULTS.port());
    return launchConfig;
  }

  private void checkPorts(PubSubBrokerSpec spec) throws IOException {
    try (Listeners trial = new Listeners(new AgentCounters())) {
      trial.bind(spec.port(), spec.portCount());
    }
    serveHttp(spec.port());
  }

  /** Reads {@code [HOST]:PORT}. Without a host, it means all addresses. */
  static InetSocketAddress httpEndpoint(String text) {
    try {
      InetSocketAddress endpoint =
          Endpoints.parseHost(text.replaceFirst("^:(?=[^:]*$)", "0.0.0.0:"), 0);
      if (endpoint.getPort() == 0) {
        throw new IllegalArgumentException("expected [HOST]:PORT, such as :8080 or [::1]:8080");
      }
      return Endpoints.resolve(endpoint);
    } catch (IllegalArgumentException e) {
      throw new IllegalArgumentException("--http: " + e.getMessage(), e);
    } catch (UnknownHostException e) {
      throw new IllegalArgumentException("--http: cannot find the host: " + e.getMessage(), e);
    }
  }

  private void serveHttp(int defaultPort) throws IOException {
    InetSocketAddress endpoint = httpEndpoint(http != null ? http : "127.0.0.1:" + defaultPort);
    try (ServerSocket trial = new ServerSocket()) {
      trial.bind(endpoint);
    } catch (BindException e) {
      throw new IOException(
          "cannot serve health and metrics on TCP "
              + Endpoints.format(endpoint)
              + ": "
              + e.getMessage()
              + " (an outgoing connection can hold it too, unless ip_local_reserved_ports names it)",
          e);
    }
    System.setProperty("quarkus.http.host", Endpoints.format(endpoint.getAddress()));
    System.setProperty("quarkus.http.port", Integer.toString(endpoint.getPort()));
  }
}
