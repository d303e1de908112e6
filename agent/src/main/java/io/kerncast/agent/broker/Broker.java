package io.kerncast.agent.broker;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.attach.KernelPath;
import io.kerncast.agent.attach.PinLocation;
import io.kerncast.agent.catalog.CarriedGroups;
import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.control.DatagramDispatcher;
import io.kerncast.agent.control.DeadClientDetector;
import io.kerncast.agent.control.IcmpErrorHandler;
import io.kerncast.agent.control.PacketDispatcher;
import io.kerncast.agent.control.RequestHandler;
import io.kerncast.agent.control.ServiceFlows;
import io.kerncast.agent.inquiry.InquiryHandler;
import io.kerncast.agent.mesh.Mesh;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.metrics.BrokerCollector;
import io.kerncast.agent.metrics.Gauges;
import io.kerncast.agent.network.NodeNetwork;
import io.kerncast.agent.queue.OverflowQueue;
import io.kerncast.agent.routing.RoutingTable;
import io.kerncast.agent.routing.WideFilters;
import io.kerncast.agent.sharedmemory.SharedMemoryService;
import io.kerncast.agent.socket.BrokerSockets;
import io.kerncast.agent.socket.RawPorts;
import io.kerncast.agent.socket.SocketPath;
import io.kerncast.agent.subscriptions.ClientSubscriptions;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.subscriptions.DeclaredSubscriptions;
import io.kerncast.agent.subscriptions.LeaseTable;
import io.kerncast.agent.subscriptions.LimitReachedException;
import io.kerncast.agent.subscriptions.Registrations;
import io.kerncast.agent.subscriptions.SourceQuota;
import io.kerncast.agent.subscriptions.SubscriptionTable;
import io.kerncast.agent.targets.HostNames;
import io.kerncast.agent.targets.SubscriberTargets;
import io.kerncast.agent.time.Interval;
import io.kerncast.agent.time.NanoClock;
import io.kerncast.bpf.datapath.KernelCounters;
import io.kerncast.bpf.datapath.MulticastMaps;
import io.kerncast.bpf.pins.SubscriptionStore;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.crds.TopicCreation;
import io.kerncast.linux.Descriptor;
import io.kerncast.linux.UdpReceiver.Datagram;
import io.kerncast.linux.UdpReceiver.IcmpError;
import io.kerncast.linux.UdpSocket;
import java.net.BindException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.Executor;
import java.util.stream.Stream;

/**
 * One node's broker. It takes datagrams, resources and network events, records them as
 * subscriptions, and commits the changes to routing and the mesh. Only the thread of its {@link
 * BrokerLoop} may call it.
 */
public final class Broker {
  private final SubscriptionTable table = new SubscriptionTable();
  private final LeaseTable leases = new LeaseTable();
  private final SourceQuota quota = new SourceQuota();
  private final Registrations registrations = new Registrations(table, quota);
  private final TopicCatalog catalog = new TopicCatalog();
  private final NodeNetwork network;
  private final NanoClock clock;
  private final Interval tickTimer;
  private final Interval resyncTimer;

  private final AccessControl access;
  private final PinLocation pins;
  private final AgentCounters counters;
  private final BrokerSockets sockets;
  private final SubscriptionStore store;
  private final KernelPath kernel;
  private final ClientSubscriptions clients;
  private final Mesh mesh;
  private final RoutingTable routing;
  private final SharedMemoryService sharedMemory;
  private final OverflowQueue queue;
  private final DataPlaneLoader dataPlaneLoader;
  private final RawPorts rawPorts;
  private final DeclaredResources resources;
  private final StatusCollector statusCollector;

  private final DatagramDispatcher dispatcher;
  private final DeadClientDetector deadClients;
  private final IcmpErrorHandler icmpErrors;
  private final ServiceFlows serviceFlows;
  private final SubscriberTargets targets;
  private final PacketServices packets;
  private final PacketDispatcher packetDispatcher;
  private final boolean inCluster;

  private PubSubBrokerSpec spec;
  private boolean pathMtuChanged;

  Broker(
      NodeOptions options,
      PinLocation pins,
      BrokerSockets sockets,
      NodeNetwork network,
      NanoClock clock,
      AgentCounters counters,
      HostNames hostNames,
      InitialState initial,
      Executor ownThread) {

    this.pins = pins;
    this.sockets = sockets;
    this.network = network;
    this.clock = clock;
    long now = clock.nanoTime();
    tickTimer = new Interval(Duration.ofSeconds(1), now);
    resyncTimer = new Interval(Duration.ofSeconds(30), now);
    this.counters = counters;
    spec = initial.spec();
    inCluster = initial.podNamespaces().isPresent();
    access =
        new AccessControl(
            spec, network, initial.peers(), initial.serviceAddresses(), options.nodeAddress());
    AccessPolicy policy = access.policy();
    store = new SubscriptionStore(pins.pins());
    kernel = new KernelPath(options.broker(), pins.pins(), options.nodeAddress());
    clients = new ClientSubscriptions(table, leases, store, quota);
    mesh = new Mesh(table, clients.groupMembers(), leases, store, sockets::send);
    routing = new RoutingTable(table, catalog, network, policy);
    rawPorts = new RawPorts(counters, clock);
    targets = new SubscriberTargets(table, hostNames);
    resources =
        new DeclaredResources(
            new DeclaredSubscriptions(table, leases, now), catalog, rawPorts, targets, policy);
    packets =
        new PacketServices(
            table,
            pins.pins(),
            network,
            kernel,
            resources,
            targets,
            mesh,
            clients.groupMembers(),
            sockets,
            counters);
    sharedMemory =
        new SharedMemoryService(clients, table, catalog, routing, kernel, pins.pins(), ownThread);
    queue =
        new OverflowQueue(
            new RoutingTableLookup(routing, catalog, ownThread),
            sockets::openSender,
            sharedMemory,
            counters);
    dataPlaneLoader =
        new DataPlaneLoader(kernel, queue, routing, table, leases, store, network, packets);
    statusCollector =
        new StatusCollector(
            options.broker(),
            () -> this.spec,
            kernel,
            pins,
            table,
            routing,
            resources,
            mesh,
            new WideFilters(routing, table),
            packets.multicast,
            sharedMemory);
    InquiryHandler inquiries =
        new InquiryHandler(
            routing,
            table,
            catalog,
            statusCollector::state,
            () -> counters.totals(kernel.counters()));
    serviceFlows = new ServiceFlows(clients, network);
    deadClients = new DeadClientDetector(clients, serviceFlows, counters);
    icmpErrors = new IcmpErrorHandler(deadClients, targets, mesh);
    SocketPath socketPath = new SocketPath(routing, queue, counters, clock);
    packetDispatcher =
        new PacketDispatcher(
            socketPath,
            catalog,
            packets.multicast,
            packets.feeds,
            packets.exits,
            icmpErrors,
            counters);
    dispatcher =
        new DatagramDispatcher(
            sockets,
            socketPath,
            packetDispatcher,
            icmpErrors,
            new RequestHandler(clients, registrations, catalog, network, inquiries, routing, mesh),
            serviceFlows,
            sharedMemory,
            catalog,
            mesh,
            counters);
  }

  /** Takes over from an earlier agent, whose programs serve until the new maps are filled. */
  void open(InitialState initial) {
    long now = clock.nanoTime();
    mesh.setPolicy(access.policy(), now);
    store.entries().forEach(this::restore);
    access.evictRefused(clients, counters);
    counters.add(AgentCounter.EVICTED_LEASE, clients.expire(now));
    serviceFlows.keepAllAlive();
    configureMulticast();
    initial.podNamespaces().ifPresent(this::setPodNamespaces);
    packets.multicast.restore();
    applyLimits();
    resources.setDeclaredOnly(isDeclaredOnly());
    resources.reservePorts(initial.reservedPorts());
    initial.declared().forEach(resources::declare);
    sharedMemory.configure(spec);
    propagateChanges();
    sharedMemory.restore();
    reloadDataPlane();
    commit(now);
    mesh.heartbeat(now);
  }

  private void restore(SubscriptionStore.Entry entry) {
    try {
      if (entry.key().peer()) {
        mesh.restore(entry);
      } else {
        clients.restore(entry);
      }
    } catch (LimitReachedException e) {
      throw new IllegalStateException("the table has no limits yet", e);
    }
  }

  /** Takes new settings or, if it throws, keeps all of the old ones. */
  public void configure(PubSubBrokerSpec next) throws BrokerException {
    rawPorts.release(port -> port >= next.port() && port < next.port() + next.portCount());
    resources.retryPorts();
    try {
      sockets.bind(next.port(), next.portCount());
    } catch (BindException e) {
      throw new BrokerException(e);
    }
    PubSubBrokerSpec old = spec;
    spec = next;
    if (!old.port().equals(next.port()) || !old.portCount().equals(next.portCount())) {
      queue.closeSockets();
    }
    refreshPolicy();
    configureMulticast();
    if (!old.access().equals(next.access())) {
      access.evictRefused(clients, counters);
    }
    sharedMemory.configure(next);
    if (old.topicCreation() != next.topicCreation()) {
      resources.setDeclaredOnly(isDeclaredOnly());
      routing.invalidateAll();
      kernel.setDeclaredOnly(isDeclaredOnly());
    }
    if (!old.limits().equals(next.limits())
        || (old.dataPath() == DataPath.SOCKET) != (next.dataPath() == DataPath.SOCKET)) {
      applyLimits();
      reloadDataPlane();
      resources.tick(clock.nanoTime());
    } else {
      dataPlaneLoader.reattach(spec);
    }
  }

  private void configureMulticast() {
    CarriedGroups carried = CarriedGroups.of(spec, inCluster);
    packets.multicast.setCarried(carried);
    resources.configure(spec.access().mirrorPorts(), carried);
  }

  private void applyLimits() {
    table.setLimits(spec.limits());
    quota.setLimit(spec.limits().subscriptionsPerSource());
  }

  private void reloadDataPlane() {
    propagateChanges();
    packets.commit(access.policy(), clock.nanoTime());
    dataPlaneLoader.reload(spec, access.policy());
    // A hook may have refused the new program.
    dataPlaneLoader.reattach(spec);
  }

  private boolean isDeclaredOnly() {
    return spec.topicCreation() == TopicCreation.DECLARED;
  }

  /** Sets the ports that no Topic may take, each with a description of what uses it. */
  public void reservePorts(Map<Integer, String> reserved) {
    resources.reservePorts(reserved);
  }

  /** Sets the namespace of each address of the node's pods, which decides their multicast scope. */
  public void setPodNamespaces(Map<InetAddress, String> namespaces) {
    packets.multicast.setNamespaces(namespaces);
  }

  /** All nodes of the broker, at most {@link Mesh#MAX_PEERS}; this one may be among them. */
  public void setPeers(Set<InetAddress> peers) {
    access.setPeers(peers, clock.nanoTime());
    refreshPolicy();
    mesh.syncWithNewPeers();
  }

  /** Sets the addresses of the broker's Service. */
  public void setServiceAddresses(Set<InetAddress> addresses) {
    access.setServiceAddresses(addresses);
    refreshPolicy();
  }

  /** Adds a Topic or Subscriber, or replaces the one with the same id. */
  public void declare(DeclaredResource declared) {
    resources.declare(declared);
  }

  public void withdraw(String id) {
    resources.withdraw(id);
  }

  /** Puts everything into effect first. Its cost grows with the number of topics. */
  public BrokerStatus status() {
    commit(clock.nanoTime());
    return statusCollector.status();
  }

  public BrokerCollector.Snapshot snapshot() {
    return statusCollector.snapshot();
  }

  /** The sockets that the loop must read. */
  List<UdpSocket> sockets() {
    return Stream.concat(sockets.sockets(), rawPorts.sockets()).toList();
  }

  /** Whether {@link #doWork} has more to do, so that the loop must not wait. */
  boolean hasPendingWork() {
    return routing.hasPendingRefresh();
  }

  /** Handles the datagrams of one read. Their replies wait for the next {@link #doWork}. */
  void onDatagrams(List<Datagram> datagrams) {
    long now = clock.nanoTime();
    datagrams.forEach(datagram -> dispatcher.dispatch(datagram, access.policy(), now));
    queue.flush();
  }

  /** Readable when {@link #readPunts} has work. */
  Optional<Descriptor> puntDescriptor() {
    return kernel.multicastMaps().map(MulticastMaps::descriptor);
  }

  /** Handles the packets that TC has passed to the agent. */
  void readPunts() {
    packets.refreshPods();
    kernel.multicastMaps().ifPresent(maps -> maps.readPunts(packetDispatcher::onPunted));
    queue.flush();
  }

  void onIcmpError(IcmpError error) {
    pathMtuChanged |= icmpErrors.onError(error, clock.nanoTime());
  }

  void onNetworkChanged(NodeNetwork.Changes changes) {
    routing.refresh(changes.users());
    packets.onNextHopsChanged(changes.users());
    if (changes.everything()) {
      onTopologyChanged();
    }
  }

  /** Puts all changes into effect, and runs the timers that are due. */
  void doWork() {
    long now = clock.nanoTime();
    counters.add(AgentCounter.EVICTED_LEASE, clients.expire(now));
    commit(now);
    if (tickTimer.isDue(now)) {
      tick(now);
      commit(now);
    }
  }

  private void tick(long nowNanos) {
    queue.requireRunning();
    mesh.heartbeat(nowNanos);
    resources.tick(nowNanos);
    registrations.expire(nowNanos);
    routing.handoffTokens().tick();
    deadClients.expire(nowNanos);
    targets.tick(this::publishesOf, this::probe);
    packetDispatcher.tick();
    sockets.countDrops();
    network.probeNeighbours();
    serviceFlows.keepSomeAlive();
    if (network.findNewPodAddresses()) {
      refreshPolicy();
    }
    if (pathMtuChanged || resyncTimer.isDue(nowNanos)) {
      pathMtuChanged = false;
      deadClients.evictUnreachable(network, nowNanos);
      access.forgetFormerPeers(nowNanos);
      network.resync();
      onTopologyChanged();
    } else {
      // No event tells that someone has detached a program.
      dataPlaneLoader.reattach(spec);
    }
    packets.tick();
  }

  /** An empty datagram, to which a closed port answers. It must not go where no copy may. */
  private void probe(InetSocketAddress endpoint) {
    if (resources.mayProbe(endpoint)) {
      sockets.send(access.policy().sourceFor(endpoint, Optional.empty()), endpoint, new byte[0]);
    }
  }

  /** Empty for a channel or a filter. */
  private Optional<Long> publishesOf(String topic) {
    return routing.find(topic).map(found -> found.traffic().publishes());
  }

  /** Writes the routes first, so that nothing is acknowledged before it is in effect. */
  private void commit(long nowNanos) {
    propagateChanges();
    routing.commit();
    sharedMemory.onCommitted();
    packets.commit(access.policy(), nowNanos);
    packetDispatcher.releaseEarlyPackets();
    queue.flush();
    mesh.flush(nowNanos);
    dispatcher.sendReplies();
  }

  /** Hands the topics whose subscriptions or rules have changed to routing and to the mesh. */
  private void propagateChanges() {
    if (resources.reconcilePorts()) {
      packets.onPortsReconciled();
    }
    packets.refreshPods();
    // A group's new member is also a new target of the Subscribers that send to the group.
    resources.refreshTargets(table.peekChanged());
    Set<String> changed = table.takeChanged();
    routing.onSubscriptionsChanged(changed);
    Set<String> changedRules = catalog.takeChanged();
    routing.onRulesChanged(changedRules);
    if (!changedRules.isEmpty()) {
      sharedMemory.onRulesChanged();
    }
    mesh.onSubscriptionsChanged(changed);
  }

  private void onTopologyChanged() {
    refreshPolicy();
    packets.onTopologyChanged();
    packets.refreshPods();
    dataPlaneLoader.reattach(spec);
    routing.refreshAll();
  }

  private void refreshPolicy() {
    if (access.refresh(spec)) {
      AccessPolicy next = access.policy();
      kernel.listen(next);
      routing.setPolicy(next);
      mesh.setPolicy(next, clock.nanoTime());
      packets.onPolicyChanged();
      resources.setPolicy(next);
    }
  }

  Gauges gauges() {
    return statusCollector.gauges();
  }

  /** For any thread. */
  KernelCounters.Totals kernelCounts() {
    return kernel.counters();
  }

  /** For any thread. */
  long queuedBytes() {
    return queue.bytes();
  }

  /** Unless {@code forGood} is set, the pinned programs go on forwarding. */
  void close(boolean forGood) {
    queue.close();
    sharedMemory.close();
    if (forGood) {
      mesh.leave();
      kernel.detach();
      pins.pins().removeAll();
    }
    kernel.close();
    store.close();
    packets.close();
    pins.pins().close();
    sockets.close();
    rawPorts.close();
    network.close();
  }
}
