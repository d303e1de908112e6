package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.broker.Broker;
import io.kerncast.agent.broker.BrokerException;
import io.kerncast.agent.broker.BrokerLoop;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import java.net.InetAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** Starts the broker once everything is known, and from then on tells it what changes. */
final class BrokerSyncer {
  private static final Logger LOG = Logger.getLogger(BrokerSyncer.class);
  private static final long RETRY_NANOS = Duration.ofSeconds(1).toNanos();

  /**
   * Two agents that know of each other exchange their needs at the next heartbeat, within a second.
   */
  private static final long MESHING_NANOS = Duration.ofSeconds(2).toNanos();

  private final DesiredState mirror;
  private final BrokerLoop loop;
  private @Nullable PubSubBroker configured;
  private List<Peer> peers = List.of();
  private Map<Integer, String> reserved = Map.of();
  private long peersSinceNanos;
  private String failure = "";
  private long failedNanos;

  BrokerSyncer(DesiredState mirror, BrokerLoop loop) {
    this.mirror = mirror;
    this.loop = loop;
  }

  /** {@code mayStart} says whether anything may be put in the kernel yet. */
  void follow(PubSubBroker broker, boolean mayStart) {
    PubSubBrokerSpec spec = broker.getSpec();
    // A broker made again under its old name has no status yet, and its nodes are the same.
    List<Peer> nextPeers = broker.getStatus() == null ? peers : broker.getStatus().peers();
    DesiredState.Changes changes = mirror.update(spec.access().namespaces(), nextPeers).orElse(null);
    if (changes == null) {
      return;
    }
    if (configured != null) {
      tell(changes, nextPeers);
    }
    if (!failure.isEmpty() && System.nanoTime() - failedNanos < RETRY_NANOS) {
      return;
    }
    try {
      if (configured == null) {
        if (!mayStart || !mirror.isComplete()) {
          return;
        }
        reserved = mirror.reservedPorts();
        loop.start(spec, addresses(nextPeers), mirror.all(), reserved);
        met(nextPeers);
      } else if (!failure.isEmpty() || !configured.getSpec().equals(spec)) {
        loop.call(
            running -> {
              running.configure(spec);
              return true;
            });
      }
      configured = broker;
      failure = "";
    } catch (BrokerException e) {
      fail(String.valueOf(e.getMessage()));
    }
  }

  private void tell(DesiredState.Changes changes, List<Peer> nextPeers) {
    Map<Integer, String> ports = mirror.reservedPorts();
    boolean newPorts = !ports.equals(reserved);
    boolean newPeers = !nextPeers.equals(peers);
    if (!newPorts && !newPeers && changes.withdrawn().isEmpty() && changes.declared().isEmpty()) {
      return;
    }
    reserved = ports;
    if (newPeers) {
      met(nextPeers);
    }
    // In one step, or an endpoint on a node that joins would be served from both sides, and a Topic
    // could hold a port for a moment before it is known to be reserved.
    loop.submit(
        running -> {
          if (newPeers) {
            running.setPeers(addresses(nextPeers));
          }
          changes.withdrawn().forEach(running::withdraw);
          if (newPorts) {
            running.reservePorts(ports);
          }
          changes.declared().forEach(running::declare);
        });
  }

  private void met(List<Peer> nextPeers) {
    peers = nextPeers;
    peersSinceNanos = System.nanoTime();
  }

  private void fail(String cause) {
    if (!cause.equals(failure)) {
      LOG.errorf("The broker's settings are not in effect, and will be tried again: %s", cause);
    }
    failure = cause;
    failedNanos = System.nanoTime();
  }

  private static Set<InetAddress> addresses(List<Peer> peers) {
    return peers.stream()
        .map(peer -> InetAddress.ofLiteral(peer.address()))
        .collect(Collectors.toSet());
  }

  NodeReport report(PubSubBroker latest, String podUid) {
    PubSubBroker broker = configured;
    if (broker == null || !failure.isEmpty()) {
      return NodeReport.notReady(latest, podUid, failure);
    }
    boolean meshed = System.nanoTime() - peersSinceNanos >= MESHING_NANOS;
    var progress =
        new NodeReportBuilder(
            meshed ? Peer.digest(peers) : "",
            mirror.digest(),
            mirror.refusals(),
            mirror.topicsWithFoundEndpoints());
    try {
      return progress.report(broker, podUid, loop.call(Broker::status));
    } catch (BrokerException e) {
      return NodeReport.notReady(latest, podUid, String.valueOf(e.getMessage()));
    }
  }
}
