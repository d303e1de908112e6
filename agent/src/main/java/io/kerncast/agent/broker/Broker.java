package io.kerncast.agent.broker;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.attach.KernelPath;
import io.kerncast.agent.attach.PinChoice;
import io.kerncast.agent.catalog.Catalog;
import io.kerncast.agent.diagnosis.Inquiries;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.metrics.BrokerCollector;
import io.kerncast.agent.metrics.Count;
import io.kerncast.agent.metrics.Counts;
import io.kerncast.agent.metrics.Gauges;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.queue.OverflowQueue;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.socket.ClientRequests;
import io.kerncast.agent.socket.DeadReceivers;
import io.kerncast.agent.socket.Dispatcher;
import io.kerncast.agent.socket.Listeners;
import io.kerncast.agent.socket.RawPorts;
import io.kerncast.agent.socket.SocketPath;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.Declarations;
import io.kerncast.agent.subscriptions.Declared;
import io.kerncast.agent.subscriptions.Leases;
import io.kerncast.agent.subscriptions.Registrations;
import io.kerncast.agent.subscriptions.SourceQuota;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.bpf.pins.Journal;
import io.kerncast.bpf.plane.KernelCounters;
import io.kerncast.client.wire.RequestException;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.TopicCreation;
import io.kerncast.linux.Poller;
import io.kerncast.linux.UdpSocket;
import java.net.BindException;
import java.net.InetAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.stream.Stream;

/** One node's broker. Only the thread of its {@link BrokerLoop} may call it. */
public final class Broker {
  private final SubscriptionTable table = new SubscriptionTable();
  private final Leases leases = new Leases();
  private final SourceQuota quota = new SourceQuota();
  private final Registrations registrations = new Registrations(table, quota);
  private final Catalog catalog = new Catalog();
  private final NodeNetwork network = new NodeNetwork();
  private final Every second = new Every(Duration.ofSeconds(1));
  private final Every resync = new Every(Duration.ofSeconds(30));

  private final NodeOptions options;
  private final Gate gate;
  private final PinChoice pins;
  private final Counts counts;
  private final Listeners listeners;
  private final Journal journal;
  private final KernelPath kernel;
  private final ClientSubscriptions clients;
  private final Mesh mesh;
  private final RoutingTable routing;
  private final OverflowQueue queue;
  private final Forwarding forwarding;
  private final RawPorts rawPorts;
  private final Resources resources;
  private final Overview overview;
  private final Intake intake;
  private final Dispatcher dispatcher;
  private final DeadReceivers deadReceivers;

  private PubSubBrokerSpec spec;

  Broker(
      NodeOptions options,
      PinChoice pins,
      Listeners listeners,
      Counts counts,
      PubSubBrokerSpec spec,
      Set<InetAddress> peers,
      Executor ownThread) {
    this.options = options;
    this.pins = pins;
    this.listeners = listeners;
    this.counts = counts;
    this.spec = spec;
    gate = new Gate(spec, network, peers);
    AccessPolicy policy = gate.policy();
    journal = new Journal(pins.pins());
    kernel = new KernelPath(options.broker(), pins.pins(), options.nodeAddress());
    clients = new ClientSubscriptions(table, leases, journal, quota);
    mesh = new Mesh(table, leases, journal, listeners::send);
    routing =
        new RoutingTable(
            table, catalog, network, policy, f -> mesh.need(f, table.hasLocalMembers(f)));
    rawPorts = new RawPorts(counts);
    resources = new Resources(new Declarations(table, leases), catalog, rawPorts, policy);
    queue =
        new OverflowQueue(
            new QueueRouter(routing, catalog, ownThread), listeners::openSender, counts);
    forwarding = new Forwarding(kernel, queue, routing, table, leases, journal, network);
    overview =
        new Overview(
            options.broker(), () -> this.spec, kernel, pins, table, routing, resources, mesh);
    Inquiries inquiries =
        new Inquiries(
            routing, table, catalog, overview::state, () -> counts.totals(kernel.counts()));
    dispatcher =
        new Dispatcher(
            listeners,
            new SocketPath(routing, queue, counts),
            new ClientRequests(clients, registrations, catalog, network, inquiries),
            catalog,
            mesh,
            counts);
    deadReceivers = new DeadReceivers(clients, counts);
    intake = new Intake(dispatcher, queue, deadReceivers);
  }

  /** Takes over from an earlier agent, whose programs serve until the new ones know as much. */
  void open(List<Declared> declared, Map<Integer, String> reservedPorts) {
    long now = System.nanoTime();
    mesh.use(gate.policy(), options.nodeAddress(), now);
    journal.entries().forEach(this::restore);
    gate.evictRefused(clients, counts);
    counts.add(Count.EVICTED_LEASE, clients.expire(now));
    applyLimits();
    resources.setDeclaredOnly(isDeclaredOnly());
    resources.reservePorts(reservedPorts);
    declared.forEach(resources::declare);
    rebuild();
    commit(now);
    mesh.heartbeat(now);
  }

  private void restore(Journal.Entry entry) {
    try {
      if (entry.key().peer()) {
        mesh.restore(entry.key());
      } else {
        clients.subscribe(entry);
      }
    } catch (RequestException e) {
      throw new IllegalStateException("the table has no limits yet", e);
    }
  }

  /** Takes new settings or, if it throws, keeps all of the old ones. */
  public void configure(PubSubBrokerSpec next) throws BrokerException {
    rawPorts.release(port -> port >= next.port() && port < next.port() + next.portCount());
    resources.retryPorts();
    try {
      listeners.bind(next.port(), next.portCount());
    } catch (BindException e) {
      throw new BrokerException(e);
    }
    PubSubBrokerSpec old = spec;
    spec = next;
    if (!old.port().equals(next.port()) || !old.portCount().equals(next.portCount())) {
      queue.closeSockets();
    }
    refreshPolicy();
    if (!old.access().equals(next.access())) {
      gate.evictRefused(clients, counts);
    }
    if (old.topicCreation() != next.topicCreation()) {
      resources.setDeclaredOnly(isDeclaredOnly());
      routing.reviewAll();
      kernel.setDeclaredOnly(isDeclaredOnly());
    }
    if (!old.limits().equals(next.limits())
        || (old.dataPath() == DataPath.SOCKET) != (next.dataPath() == DataPath.SOCKET)) {
      applyLimits();
      rebuild();
      resources.tend(System.nanoTime());
    } else {
      forwarding.reattach(spec);
    }
  }

  private void applyLimits() {
    table.limit(spec.limits());
    quota.limit(spec.limits().subscriptionsPerSource());
  }

  private void rebuild() {
    resources.settlePorts();
    routing.leavePlane();
    forwarding.rebuild(spec, gate.policy());
  }

  private boolean isDeclaredOnly() {
    return spec.topicCreation() == TopicCreation.DECLARED;
  }

  /** Ports that the node uses without a socket, each with what uses it. No Topic gets them. */
  public void reservePorts(Map<Integer, String> reserved) {
    resources.reservePorts(reserved);
  }

  /** All nodes of the broker, at most {@link Mesh#MAX_PEERS}; this one may be among them. */
  public void setPeers(Set<InetAddress> peers) {
    gate.setPeers(peers);
    refreshPolicy();
    mesh.greetNewcomers();
  }

  /** Adds a Topic or Subscriber, or replaces the one with the same id. */
  public void declare(Declared declared) {
    resources.declare(declared);
  }

  public void withdraw(String id) {
    resources.withdraw(id);
  }

  /** Puts everything into effect first. Its cost grows with the number of topics. */
  public BrokerStatus status() {
    commit(System.nanoTime());
    return overview.status();
  }

  public BrokerCollector.Snapshot snapshot() {
    return overview.snapshot();
  }

  /** Waits for the network or a wake-up, and serves what has come. */
  void serve(Poller poller, int timeoutMillis) {
    List<UdpSocket> sockets = Stream.concat(listeners.sockets(), rawPorts.sockets()).toList();
    int timeout = routing.hasBacklog() ? 0 : timeoutMillis;
    if (intake.serve(poller, timeout, sockets, network.descriptor(), gate.policy())) {
      NodeNetwork.Changes changes = network.drainEvents();
      routing.refresh(changes.users());
      if (changes.everything()) {
        followTopology();
      }
    }
  }

  /** Does what is due, and puts all changes into effect. */
  void settle() {
    long now = System.nanoTime();
    counts.add(Count.EVICTED_LEASE, clients.expire(now));
    commit(now);
    if (second.isDue(now)) {
      queue.requireRunning();
      mesh.heartbeat(now);
      resources.tend(now);
      registrations.expire(now);
      routing.receipts().tick();
      deadReceivers.expire(now);
      listeners.countDrops();
      network.probeNeighbours();
      if (intake.takePathMtuChanged() || resync.isDue(now)) {
        deadReceivers.evictUnreachable(network, now);
        gate.forgetFormerPeers(now);
        network.resync();
        followTopology();
      } else {
        // Nothing announces that someone has taken a program off.
        forwarding.reattach(spec);
      }
      commit(now);
    }
  }

  private void commit(long nowNanos) {
    resources.settlePorts();
    routing.commit();
    mesh.flush(nowNanos);
    dispatcher.sendAnswers();
  }

  private void followTopology() {
    refreshPolicy();
    forwarding.reattach(spec);
    routing.refreshAll();
  }

  private void refreshPolicy() {
    if (gate.refresh(spec)) {
      AccessPolicy next = gate.policy();
      kernel.listen(next);
      routing.use(next);
      mesh.use(next, options.nodeAddress(), System.nanoTime());
      resources.use(next);
    }
  }

  Gauges gauges() {
    return overview.gauges();
  }

  /** For any thread. */
  KernelCounters.Totals kernelCounts() {
    return kernel.counts();
  }

  /** For any thread. */
  long queuedBytes() {
    return queue.bytes();
  }

  /** Unless it closes for good, what is pinned goes on forwarding. */
  void close(boolean forGood) {
    queue.close();
    if (forGood) {
      mesh.leave();
      kernel.detach();
      pins.pins().removeAll();
    }
    kernel.close();
    journal.close();
    pins.pins().close();
    listeners.close();
    rawPorts.close();
    network.close();
  }
}
