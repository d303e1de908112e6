package io.kerncast.bench.peers;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.baseline.MessagingLibrary;
import io.kerncast.bench.baseline.Nanomsg;
import io.kerncast.bench.baseline.Nng;
import io.kerncast.bench.baseline.ZeroMq;
import io.kerncast.bench.run.NotRun;
import io.kerncast.bench.run.Runner;
import io.kerncast.client.Guarantee;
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

/** Starts each system when it is first needed, in namespaces of its own, and keeps it. */
public final class Stage implements AutoCloseable {
  private final Lab lab = new Lab();
  private final Map<Peer, Deployment> deployments = new EnumMap<>(Peer.class);
  private final Map<PathAgent.Variant, PathAgent> agents = new HashMap<>();
  private final Map<Server, ChildProcess> servers = new EnumMap<>(Server.class);
  private final Map<Server, StarNetwork> serverStars = new EnumMap<>(Server.class);
  private final int nodes;
  private final PeerOptions options;
  private final Brokers brokers;
  private final Builds builds;
  private final Runner runner;
  private String limits = PathAgent.USUAL_LIMITS;

  public Stage(int nodes, PeerOptions options, Brokers brokers, Runner runner) {
    this(nodes, options, brokers, new Builds(), runner);
  }

  public Stage(int nodes, PeerOptions options, Brokers brokers, Builds builds, Runner runner) {
    require(
        !brokers.isEmpty() || NetworkNamespace.isPermitted(),
        "it needs root, to make namespaces and load programs");
    this.nodes = nodes;
    this.options = options;
    this.brokers = brokers;
    this.builds = builds;
    this.runner = runner;
  }

  /** For agents that have not started yet. */
  public void raiseLimits() {
    limits = PathAgent.HIGHEST_LIMITS;
  }

  /** A user's MQTT broker need not be Mosquitto. */
  public String name(Peer peer) {
    return brokers.isEmpty() ? peer.toString() : peer.toString().replace("mosquitto", "mqtt");
  }

  public Deployment deployment(Peer peer) {
    return deployments.computeIfAbsent(peer, this::deploy);
  }

  private Deployment deploy(Peer peer) {
    return switch (peer) {
      case KERNCAST, KERNCAST_TC, KERNCAST_SOCKET, BASELINE, BASELINE_TC ->
          kerncast(peer, Guarantee.PLAIN);
      case KERNCAST_STREAM, KERNCAST_STREAM_TC -> kerncast(peer, Guarantee.SEQUENCED);
      case KERNCAST_RELIABLE -> kerncast(peer, Guarantee.AT_LEAST_ONCE);
      case SENDTO, SENDMMSG, GSO_RELAY -> Forwarder.relay(StarNetwork.build(lab, nodes), peer);
      case BPF_BROKER -> Forwarder.cloning(lab, StarNetwork.build(lab, nodes));
      case NATS -> server(peer, Server.NATS, (_, link) -> new Nats(link));
      case REDIS -> server(peer, Server.REDIS, (_, link) -> new Redis(link));
      case MOSQUITTO ->
          server(
              peer, Server.MOSQUITTO, (qos, link) -> new Mqtt(link, qos == Plan.Qos.HIGH ? 1 : 0));
      case MOSQUITTO_QOS2 -> server(peer, Server.MOSQUITTO, (_, link) -> new Mqtt(link, 2));
      case ZEROMQ -> library(ZeroMq::new, "libzmq", "libzmq5", Integer.MAX_VALUE);
      case NNG -> library(Nng::new, "libnng", "libnng1", Integer.MAX_VALUE);
      case NANOMSG -> library(Nanomsg::new, "libnanomsg", "libnanomsg5", 512);
      case AERON -> aeron();
      case CYCLONEDDS -> throw new IllegalArgumentException("ddsperf has its own clients");
    };
  }

  private Optional<List<Site>> usersSites(Peer peer) {
    return brokers
        .of(peer)
        .map(
            broker ->
                Stream.generate(() -> new Site(lab.thisMachine(), broker)).limit(nodes).toList());
  }

  private Deployment kerncast(Peer peer, Guarantee guarantee) {
    runner.note("Pace of Kerncast's streams", options.describePace());
    Optional<List<Site>> sites = usersSites(peer);
    if (sites.isPresent()) {
      return new Kerncast(sites.get(), Optional.empty(), guarantee, options);
    }
    PathAgent agent = agents.computeIfAbsent(builds.variant(peer), this::startAgent);
    return new Kerncast(
        Site.of(agent.star(), Agent.DEFAULT_PORT), Optional.of(agent), guarantee, options);
  }

  private PathAgent startAgent(PathAgent.Variant variant) {
    StarNetwork star = StarNetwork.build(lab, nodes);
    if (variant.dataPath().equals("XDP")) {
      star.nodes().forEach(node -> node.acceptXdpFrames("eth0"));
    }
    PathAgent started = PathAgent.launch(lab, star, variant, limits, "");
    started.agent().awaitReady();
    return started;
  }

  private Deployment server(
      Peer peer, Server server, BiFunction<Plan.Qos, TcpLink, Protocol> protocol) {
    Optional<List<Site>> sites = usersSites(peer);
    if (sites.isPresent()) {
      return new TcpBroker(sites.get(), Optional.empty(), protocol);
    }
    runner.note(server.program, server.version(lab));
    StarNetwork star = serverStars.computeIfAbsent(server, _ -> StarNetwork.build(lab, nodes));
    ChildProcess process = servers.computeIfAbsent(server, _ -> server.start(lab, star.broker()));
    return new TcpBroker(Site.of(star, Server.PORT), Optional.of(process), protocol);
  }

  private Deployment aeron() {
    Deployment aeron = new AeronPeer(lab);
    runner.note("Aeron", AeronPeer.version());
    return aeron;
  }

  private Deployment library(
      Supplier<MessagingLibrary> load, String file, String debianPackage, int maxSockets) {
    MessagingLibrary library;
    try {
      library = load.get();
    } catch (IllegalArgumentException notInstalled) {
      throw NotRun.absent(debianPackage);
    }
    runner.note(
        file,
        Proc.find("self/maps", "/(" + file + "\\.so\\S*)").orElse("?")
            + " over "
            + options.transport);
    return new Brokerless(lab, library, options.transport, maxSockets);
  }

  @Override
  public void close() {
    lab.close();
  }
}
