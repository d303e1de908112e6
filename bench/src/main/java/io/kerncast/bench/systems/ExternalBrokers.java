package io.kerncast.bench.systems;

import static io.kerncast.lab.LabException.require;

import io.kerncast.lab.Agent;
import io.kerncast.lab.LabException;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URISyntaxException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import picocli.CommandLine.Option;

/**
 * The {@code --broker} option, which names brokers that the user runs. If any is given, a suite
 * starts no broker of its own and needs no root.
 */
public final class ExternalBrokers {
  private static final Map<String, Integer> PORTS =
      Map.of("kerncast", Agent.DEFAULT_PORT, "mqtt", 1883, "nats", 4222, "redis", 6379);

  @Option(
      names = "--broker",
      paramLabel = "[KIND://]HOST[:PORT]",
      description =
          "Load this broker from this machine, in place of the suite's own. KIND is kerncast (the default), mqtt, nats or redis; one of each may be given.")
  private List<String> arguments = new ArrayList<>();

  private final Map<String, InetSocketAddress> byScheme = new HashMap<>();

  void resolve() {
    for (String text : arguments) {
      try {
        URI uri = new URI(text.contains("://") ? text : "kerncast://" + text);
        require(
            uri.getRawUserInfo() == null && !text.contains("@"),
            "--broker: passwords are not supported");
        Integer defaultPort = PORTS.get(uri.getScheme());
        if (defaultPort == null
            || uri.getHost() == null
            || uri.getPort() == 0
            || uri.getPort() > 65_535
            || uri.getPath().length() > 1) {
          throw new URISyntaxException(text, "unknown kind, or bad host or port");
        }
        InetSocketAddress address =
            new InetSocketAddress(uri.getHost(), uri.getPort() < 0 ? defaultPort : uri.getPort());
        require(!address.isUnresolved(), "--broker: cannot find the host " + uri.getHost());
        require(
            byScheme.put(uri.getScheme(), address) == null,
            "--broker names two of the kind " + uri.getScheme());
      } catch (URISyntaxException e) {
        throw new LabException(
            "--broker must be [kerncast|mqtt|nats|redis://]HOST[:PORT], with an IPv6 address in brackets");
      }
    }
  }

  boolean canServe(PubSubSystem system) {
    return byScheme.isEmpty() || byScheme.containsKey(system.scheme);
  }

  Optional<InetSocketAddress> of(PubSubSystem system) {
    return Optional.ofNullable(byScheme.get(system.scheme));
  }

  boolean isEmpty() {
    return byScheme.isEmpty();
  }
}
