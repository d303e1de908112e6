package io.kerncast.agent.source.kubernetes;

import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import java.net.InetAddress;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;

/**
 * Tells which of the peers that follow this node in the ring have gone silent. Each node watches
 * only a few, so that a lost node changes a few reports and not all.
 */
final class PeerMonitor {
  private static final long SILENCE_NANOS = Duration.ofSeconds(5).toNanos();

  /** The time that a new peer's agent gets to start and learn of this node. */
  private static final long STARTUP_NANOS = Duration.ofSeconds(10).toNanos();

  private final String node;
  private Map<Peer, Long> listedSinceNanos = Map.of();
  private List<Peer> monitored = List.of();

  PeerMonitor(String node) {
    this.node = node;
  }

  void setPeers(List<Peer> peers, long nowNanos) {
    Map<Peer, Long> since = new HashMap<>();
    peers.forEach(peer -> since.put(peer, listedSinceNanos.getOrDefault(peer, nowNanos)));
    listedSinceNanos = since;
    int own = peers.stream().map(Peer::node).toList().indexOf(node);
    int count = own < 0 ? 0 : Math.min(NodeReport.MONITORED_PEERS, peers.size() - 1);
    monitored =
        IntStream.rangeClosed(1, count)
            .mapToObj(step -> peers.get((own + step) % peers.size()))
            .toList();
  }

  /** The silent peers' node names. */
  List<String> silent(Map<InetAddress, Long> lastHeardNanos, long nowNanos) {
    return monitored.stream()
        .filter(peer -> nowNanos - listedSinceNanos.getOrDefault(peer, nowNanos) >= STARTUP_NANOS)
        .filter(
            peer ->
                nowNanos
                        - lastHeardNanos.getOrDefault(
                            InetAddress.ofLiteral(peer.address()), nowNanos)
                    >= SILENCE_NANOS)
        .map(Peer::node)
        .toList();
  }
}
