package io.kerncast.bench.systems;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.baseline.MessagingLibrary;
import io.kerncast.bench.baseline.Nanomsg;
import io.kerncast.bench.baseline.Nng;
import io.kerncast.bench.baseline.ZeroMq;
import io.kerncast.bench.run.SkippedException;
import io.kerncast.bench.run.SuiteRunner;
import io.kerncast.bench.systems.MeasuredAgent.AgentVariant;
import io.kerncast.client.Guarantee;
import io.kerncast.client.Transport;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Proc;
import io.kerncast.lab.StarNetwork;
import io.kerncast.linux.NetworkNamespace;
import java.util.EnumMap;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.BiFunction;
import java.util.function.Supplier;
import java.util.stream.Stream;

/**
 * Starts each system in namespaces of its own when it is first needed, and keeps it running until
 * closed.
 */
public final class SystemLauncher implements AutoCloseable {
  private final Lab lab = new Lab();
  private final Map<PubSubSystem, RunningSystem> started = new EnumMap<>(PubSubSystem.class);
  private final Map<AgentVariant, MeasuredAgent> agents = new HashMap<>();
  private final Map<BrokerServer, ChildProcess> servers = new EnumMap<>(BrokerServer.class);
  private final Map<BrokerServer, StarNetwork> serverStars = new EnumMap<>(BrokerServer.class);
  private final int nodes;
  private final SystemOptions options;
  private final ExternalBrokers brokers;
  private final AgentBuilds builds;
  private final SuiteRunner runner;
  private String limits = MeasuredAgent.NORMAL_LIMITS;

  public SystemLauncher(
      int nodes, SystemOptions options, ExternalBrokers brokers, SuiteRunner runner) {
    this(nodes, options, brokers, new AgentBuilds(), runner);
  }

  public SystemLauncher(
      int nodes,
      SystemOptions options,
      ExternalBrokers brokers,
      AgentBuilds builds,
      SuiteRunner runner) {
    require(
        !brokers.isEmpty() || NetworkNamespace.isPermitted(),
        "it needs root, to make namespaces and load programs");
    this.nodes = nodes;
    this.options = options;
    this.brokers = brokers;
    this.builds = builds;
    this.runner = runner;
  }

  /** Gives the maximum limits to the agents that start after this call. */
  public void raiseLimits() {
    limits = MeasuredAgent.MAX_LIMITS;
  }

  /** Returns the row's name. An external MQTT broker need not be Mosquitto. */
  public String name(PubSubSystem system) {
    return brokers.isEmpty() ? system.toString() : system.toString().replace("mosquitto", "mqtt");
  }

  public RunningSystem running(PubSubSystem system) {
    return started.computeIfAbsent(system, this::start);
  }

  private RunningSystem start(PubSubSystem system) {
    return switch (system) {
      case KERNCAST, KERNCAST_TC, KERNCAST_SOCKET, BASELINE, BASELINE_TC ->
          kerncast(system, Guarantee.PLAIN);
      case KERNCAST_STREAM, KERNCAST_STREAM_TC -> kerncast(system, Guarantee.SEQUENCED);
      case KERNCAST_RELIABLE -> kerncast(system, Guarantee.AT_LEAST_ONCE);
      case KERNCAST_SHARED, KERNCAST_SHARED_REMOTE, KERNCAST_PODS, KERNCAST_PODS_REMOTE ->
          inPods(system);
      case SENDTO, SENDMMSG, GSO_RELAY ->
          ForwardingSystem.relay(StarNetwork.build(lab, nodes), system);
      case BPF_BROKER -> ForwardingSystem.cloning(lab, StarNetwork.build(lab, nodes));
      case NATS -> server(system, BrokerServer.NATS, (_, link) -> new NatsProtocol(link));
      case REDIS -> server(system, BrokerServer.REDIS, (_, link) -> new RedisProtocol(link));
      case MOSQUITTO ->
          server(
              system,
              BrokerServer.MOSQUITTO,
              (qos, link) -> new MqttProtocol(link, qos == ClientPlan.Qos.HIGH ? 1 : 0));
      case MOSQUITTO_QOS2 ->
          server(system, BrokerServer.MOSQUITTO, (_, link) -> new MqttProtocol(link, 2));
      case ZEROMQ -> library(ZeroMq::new, "libzmq", "libzmq5", Integer.MAX_VALUE);
      case NNG -> library(Nng::new, "libnng", "libnng1", Integer.MAX_VALUE);
      case NANOMSG -> library(Nanomsg::new, "libnanomsg", "libnanomsg5", 512);
      case AERON, AERON_IPC -> aeron(system == PubSubSystem.AERON_IPC);
      case CYCLONEDDS -> throw new IllegalArgumentException("ddsperf has its own clients");
    };
  }

  private Optional<List<ClientLocation>> externalLocations(PubSubSystem system) {
    return brokers
        .of(system)
        .map(
            broker ->
                Stream.generate(() -> new ClientLocation(lab.thisMachine(), broker))
                    .limit(nodes)
                    .toList());
  }

  private RunningSystem kerncast(PubSubSystem system, Guarantee guarantee) {
    runner.addFact("Pace of Kerncast's streams", options.describePace());
    Optional<List<ClientLocation>> locations = externalLocations(system);
    if (locations.isPresent()) {
      return new KerncastSystem(
          locations.get(), Optional.empty(), guarantee, Transport.UDP, options);
    }
    MeasuredAgent agent = agents.computeIfAbsent(builds.variant(system), this::startAgent);
    return new KerncastSystem(
        ClientLocation.of(agent.star(), Agent.DEFAULT_PORT),
        Optional.of(agent),
        guarantee,
        Transport.UDP,
        options);
  }

  private RunningSystem inPods(PubSubSystem system) {
    runner.addFact("Pace of Kerncast's streams", options.describePace());
    TwoPods pods = TwoPods.start(lab, system);
    return new KerncastSystem(
        pods.locations(),
        Optional.of(pods.agent()),
        Guarantee.SEQUENCED,
        system.isShared() ? Transport.SHARED_MEMORY : Transport.UDP,
        options);
  }

  private MeasuredAgent startAgent(AgentVariant variant) {
    StarNetwork star = StarNetwork.build(lab, nodes);
    if (variant.dataPath().equals("XDP")) {
      star.nodes().forEach(node -> node.acceptXdpFrames("eth0"));
    }
    MeasuredAgent started = MeasuredAgent.launch(lab, star, variant, limits, "");
    started.agent().awaitReady();
    return started;
  }

  private RunningSystem server(
      PubSubSystem system,
      BrokerServer server,
      BiFunction<ClientPlan.Qos, TcpConnection, BrokerProtocol> protocol) {
    Optional<List<ClientLocation>> locations = externalLocations(system);
    if (locations.isPresent()) {
      return new TcpBrokerSystem(locations.get(), Optional.empty(), protocol);
    }
    runner.addFact(server.program, server.version(lab));
    StarNetwork star = serverStars.computeIfAbsent(server, _ -> StarNetwork.build(lab, nodes));
    ChildProcess process = servers.computeIfAbsent(server, _ -> server.start(lab, star.broker()));
    return new TcpBrokerSystem(
        ClientLocation.of(star, BrokerServer.PORT), Optional.of(process), protocol);
  }

  private RunningSystem aeron(boolean ipc) {
    RunningSystem system = new AeronSystem(lab, ipc);
    runner.addFact("Aeron", AeronSystem.version());
    return system;
  }

  private RunningSystem library(
      Supplier<MessagingLibrary> load, String file, String debianPackage, int maxSockets) {
    MessagingLibrary library;
    try {
      library = load.get();
    } catch (IllegalArgumentException notInstalled) {
      throw SkippedException.absent(debianPackage);
    }
    runner.addFact(
        file,
        Proc.find("self/maps", "/(" + file + "\\.so\\S*)").orElse("?")
            + " over "
            + options.transport);
    return new LibrarySystem(lab, library, options.transport, maxSockets);
  }

  @Override
  public void close() {
    lab.close();
  }
}
