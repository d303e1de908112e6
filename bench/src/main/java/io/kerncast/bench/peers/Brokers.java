package io.kerncast.bench.peers;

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

/** Brokers that the user runs. With any, a suite starts none of its own, and needs no root. */
public final class Brokers {
  private static final Map<String, Integer> PORTS =
      Map.of("kerncast", Agent.DEFAULT_PORT, "mqtt", 1883, "nats", 4222, "redis", 6379);

  @Option(
      names = "--broker",
      paramLabel = "[KIND://]HOST[:PORT]",
      description =
          "Load this broker from this machine, in place of the suite's own. KIND is kerncast (the default), mqtt, nats or redis; one of each may be given.")
  private List<String> given = new ArrayList<>();

  private final Map<String, InetSocketAddress> byScheme = new HashMap<>();

  void resolve() {
    for (String text : given) {
      try {
        URI uri = new URI(text.contains("://") ? text : "kerncast://" + text);
        require(
            uri.getRawUserInfo() == null && !text.contains("@"),
            "--broker: passwords are not supported");
        Integer usualPort = PORTS.get(uri.getScheme());
        if (usualPort == null
            || uri.getHost() == null
            || uri.getPort() == 0
            || uri.getPort() > 65_535
            || uri.getPath().length() > 1) {
          throw new URISyntaxException(text, "unknown kind, or bad host or port");
        }
        InetSocketAddress address =
            new InetSocketAddress(uri.getHost(), uri.getPort() < 0 ? usualPort : uri.getPort());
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

  boolean canServe(Peer peer) {
    return byScheme.isEmpty() || byScheme.containsKey(peer.scheme);
  }

  Optional<InetSocketAddress> of(Peer peer) {
    return Optional.ofNullable(byScheme.get(peer.scheme));
  }

  boolean isEmpty() {
    return byScheme.isEmpty();
  }
}
