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

/** Starts the broker once the desired state is complete, and then passes each change on to it. */
final class BrokerSyncer {
  private static final Logger LOG = Logger.getLogger(BrokerSyncer.class);
  private static final long RETRY_NANOS = Duration.ofSeconds(1).toNanos();

  /**
   * How long new peers need to exchange their subscriptions. They do so at the next heartbeat,
   * within a second.
   */
  private static final long MESH_SETUP_NANOS = Duration.ofSeconds(2).toNanos();

  private final DesiredState desiredState;
  private final BrokerLoop loop;
  private @Nullable PubSubBroker configured;
  private List<Peer> peers = List.of();
  private Map<Integer, String> reserved = Map.of();
  private long peersSinceNanos;
  private String failure = "";
  private long failedNanos;

  BrokerSyncer(DesiredState desiredState, BrokerLoop loop) {
    this.desiredState = desiredState;
    this.loop = loop;
  }

  /** Brings the broker up to date. The broker is not started until {@code mayStart} is true. */
  void sync(PubSubBroker broker, boolean mayStart) {
    PubSubBrokerSpec spec = broker.getSpec();
    // A broker that was recreated under the same name has no status yet, but keeps its nodes.
    List<Peer> nextPeers = broker.getStatus() == null ? peers : broker.getStatus().peers();
    DesiredState.Changes changes =
        desiredState.update(spec.access().namespaces(), nextPeers).orElse(null);
    if (changes == null) {
      return;
    }
    if (configured != null) {
      submitChanges(changes, nextPeers);
    }
    if (!failure.isEmpty() && System.nanoTime() - failedNanos < RETRY_NANOS) {
      return;
    }
    try {
      if (configured == null) {
        if (!mayStart || !desiredState.isComplete()) {
          return;
        }
        reserved = desiredState.reservedPorts();
        loop.start(spec, addresses(nextPeers), desiredState.all(), reserved, Set.of());
        recordPeers(nextPeers);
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

  private void submitChanges(DesiredState.Changes changes, List<Peer> nextPeers) {
    Map<Integer, String> ports = desiredState.reservedPorts();
    boolean newPorts = !ports.equals(reserved);
    boolean newPeers = !nextPeers.equals(peers);
    if (!newPorts && !newPeers && changes.withdrawn().isEmpty() && changes.declared().isEmpty()) {
      return;
    }
    reserved = ports;
    if (newPeers) {
      recordPeers(nextPeers);
    }
    // All in one task. Otherwise an endpoint on a joining node would be served by two nodes, and
    // a Topic could briefly hold a reserved port.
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

  private void recordPeers(List<Peer> nextPeers) {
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
    boolean meshed = System.nanoTime() - peersSinceNanos >= MESH_SETUP_NANOS;
    var builder =
        new NodeReportBuilder(
            meshed ? Peer.digest(peers) : "",
            desiredState.digest(),
            desiredState.refusals(),
            desiredState.topicsWithDynamicTargets());
    try {
      return builder.report(broker, podUid, loop.call(Broker::status));
    } catch (BrokerException e) {
      return NodeReport.notReady(latest, podUid, String.valueOf(e.getMessage()));
    }
  }
}
