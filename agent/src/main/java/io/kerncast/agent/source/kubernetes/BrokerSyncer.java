package io.kerncast.agent.source.kubernetes;

import io.kerncast.agent.broker.Broker;
import io.kerncast.agent.broker.BrokerException;
import io.kerncast.agent.broker.BrokerLoop;
import io.kerncast.agent.broker.BrokerStatus;
import io.kerncast.agent.broker.InitialState;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.Peer;
import io.kerncast.crds.PubSubBroker;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.ServiceStatus;
import java.net.InetAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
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
  private final PeerMonitor peerMonitor;
  private @Nullable PubSubBroker configured;
  private List<Peer> peers = List.of();
  private Map<Integer, String> reserved = Map.of();
  private Set<InetAddress> serviceAddresses = Set.of();
  private Map<InetAddress, String> podNamespaces = Map.of();
  private long peersSinceNanos;
  private String failure = "";
  private long failedNanos;

  BrokerSyncer(DesiredState desiredState, BrokerLoop loop, String node) {
    peerMonitor = new PeerMonitor(node);
    this.desiredState = desiredState;
    this.loop = loop;
  }

  /**
   * Gives the broker a batch of changes, and returns whether the report is likely to differ. The
   * broker is not started until {@code mayStart} is true.
   */
  boolean sync(PubSubBroker broker, boolean mayStart) {
    long version = desiredState.version();
    long generation = configuredGeneration();
    apply(broker, mayStart);
    return version != desiredState.version() || generation != configuredGeneration();
  }

  private long configuredGeneration() {
    return configured == null ? -1 : configured.getMetadata().getGeneration();
  }

  /** Whether {@link #sync} has more to do without any new event. */
  boolean hasBacklog() {
    return desiredState.hasBacklog();
  }

  private void apply(PubSubBroker broker, boolean mayStart) {
    PubSubBrokerSpec spec = broker.getSpec();
    desiredState.setLimits(spec.limits());
    // A broker that was recreated under the same name has no status yet, but keeps its nodes.
    List<Peer> nextPeers = broker.getStatus() == null ? peers : broker.getStatus().peers();
    Set<InetAddress> nextService =
        broker.getStatus() == null ? serviceAddresses : addresses(broker.getStatus().service());
    DesiredState.Changes changes =
        desiredState.update(spec.access().namespaces(), nextPeers).orElse(null);
    if (changes == null) {
      return;
    }
    if (configured != null) {
      submitChanges(changes, nextPeers, nextService);
    }
    // The settings wait for the pods' namespaces, or the pods' multicast would be dropped
    // meanwhile.
    Map<InetAddress, String> namespaces = desiredState.podNamespaces(spec).orElse(null);
    if (namespaces == null) {
      return;
    }
    if (configured != null && !namespaces.equals(podNamespaces)) {
      loop.submit(running -> running.setPodNamespaces(namespaces));
    }
    podNamespaces = namespaces;
    if (!failure.isEmpty() && System.nanoTime() - failedNanos < RETRY_NANOS) {
      return;
    }
    try {
      if (configured == null) {
        if (!mayStart || !desiredState.isComplete()) {
          return;
        }
        reserved = desiredState.reservedPorts();
        serviceAddresses = nextService;
        loop.start(
            new InitialState(
                spec,
                addresses(nextPeers),
                serviceAddresses,
                desiredState.all(),
                reserved,
                Optional.of(namespaces)));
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

  private void submitChanges(
      DesiredState.Changes changes, List<Peer> nextPeers, Set<InetAddress> nextService) {
    if (!nextService.equals(serviceAddresses)) {
      serviceAddresses = nextService;
      loop.submit(running -> running.setServiceAddresses(nextService));
    }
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
    loop.lookUpHosts(changes.declared());
    // All in one task. Otherwise an endpoint on a joining node would be served by two nodes, and
    // a Topic could briefly hold a reserved port.
    Consumer<Broker> task =
        running -> {
          if (newPeers) {
            running.setPeers(addresses(nextPeers));
          }
          changes.withdrawn().forEach(running::withdraw);
          if (newPorts) {
            running.reservePorts(ports);
          }
          changes.declared().forEach(running::declare);
        };
    // Waiting keeps a flood from queueing up at the broker, where other namespaces could not pass
    // it.
    try {
      loop.call(
          running -> {
            task.accept(running);
            return true;
          });
    } catch (BrokerException e) {
      fail(String.valueOf(e.getMessage()));
    }
  }

  private void recordPeers(List<Peer> nextPeers) {
    peers = nextPeers;
    peersSinceNanos = System.nanoTime();
    peerMonitor.setPeers(peers, peersSinceNanos);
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

  private static Set<InetAddress> addresses(@Nullable ServiceStatus service) {
    return service == null
        ? Set.of()
        : service.addresses().stream().map(InetAddress::ofLiteral).collect(Collectors.toSet());
  }

  NodeReport report(PubSubBroker latest, String podUid) {
    PubSubBroker broker = configured;
    if (broker == null || !failure.isEmpty()) {
      return NodeReport.notReady(latest, podUid, failure);
    }
    boolean meshed = System.nanoTime() - peersSinceNanos >= MESH_SETUP_NANOS;
    var builder =
        new NodeReportBuilder(
            desiredState.refusals(),
            desiredState.subscribersWithDynamicTargets(),
            desiredState::namespacesByTopic);
    try {
      long now = System.nanoTime();
      BrokerStatus status = loop.call(Broker::status);
      return builder
          .report(broker, podUid, status)
          .peers(meshed ? Peer.digest(peers) : "")
          .silentPeers(peerMonitor.silent(status.lastHeardNanos(), now))
          .programmed(desiredState.digest())
          .programmedByNamespace(desiredState.digestByNamespace())
          .build();
    } catch (BrokerException e) {
      return NodeReport.notReady(latest, podUid, String.valueOf(e.getMessage()));
    }
  }
}
