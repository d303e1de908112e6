package io.kerncast.e2e.standalone;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.bench.lab.Agent;
import io.kerncast.bench.lab.Host;
import io.kerncast.bench.lab.Lab;
import io.kerncast.bench.lab.Switch;
import io.kerncast.bench.lab.Yaml;
import io.kerncast.bpf.libbpf.BpfLink;
import io.kerncast.bpf.linux.NetworkNamespace;
import io.kerncast.e2e.standalone.Station.Ip;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.IntStream;
import org.awaitility.Awaitility;
import org.awaitility.core.ThrowingRunnable;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;

/** A switch with a node on it, and the means to add hosts, an agent and clients. */
abstract class LanTest {
  final Lab lab = new Lab();
  Switch lan;
  Station node;
  Agent agent;
  Path manifest;
  private int stations;

  @BeforeEach
  void buildLan() {
    assumeTrue(NetworkNamespace.isPermitted(), "network namespaces need root");
    lan = new Switch(lab);
    node = newNode();
  }

  @AfterEach
  void tearDown() {
    lab.close();
  }

  /** A host whose eth0 can transmit XDP frames, and gets unfinished checksums as they were sent. */
  Station newNode() {
    Station station = plugIn();
    lan.host().acceptXdpFrames("port" + station.number());
    return station;
  }

  /** A host that verifies checksums: the switch finishes those that are left to a device. */
  Station newHost() {
    Station station = plugIn();
    lan.host().run("ethtool", "-K", "port" + station.number(), "tx", "off");
    return station;
  }

  private Station plugIn() {
    Station station = new Station(lan.plugIn(++stations), 0, stations);
    return station.on("eth0");
  }

  /** With an XDP program at the far end, all that the node sends goes through its veth's ring. */
  void sendAllThroughTheRing() {
    StandIn far = lab.own(StandIn.load());
    int port = lan.host().indexOf("port1");
    lab.own(lan.host().call(() -> BpfLink.nativeXdp(far.xdp(), port)));
  }

  /** A new host on a network of its own, where {@code near} is number 1 on the device. */
  Station behind(Station near, String device, int net) {
    Host far = lab.host();
    near.host().connect(device, far, "eth0");
    return new Station(far, net, 2)
        .on("eth0")
        .routeVia(new Station(near.host(), net, 1).on(device));
  }

  /** A new host that the node reaches by its default route. The far link's MTU is 1300. */
  Station behindANarrowLink(Station gateway) {
    sysctl(gateway.host(), "ipv4/ip_forward", 1);
    sysctl(gateway.host(), "ipv6/conf/all/forwarding", 1);
    node.routeVia(gateway);
    Station far = behind(gateway, "eth1", 1);
    gateway.host().ip("link set eth1 mtu 1300");
    return far;
  }

  /** The kernel's own timers, shortened for this device: by default they take up to a minute. */
  void hurryNeighbours() {
    sysctl(node.host(), "ipv4/neigh/eth0/base_reachable_time_ms", 500);
    sysctl(node.host(), "ipv4/neigh/eth0/delay_first_probe_time", 1);
    sysctl(node.host(), "ipv4/neigh/eth0/retrans_time_ms", 100);
  }

  /** A host wired as a routed pod network does it: no address on the node's end of the veth. */
  Station podOn(Station on, String device, int number) {
    Station pod = new Station(lab.host(), 100 + on.number(), number);
    on.host().connect(device, pod.host(), "eth0");
    on.host().ip("route add " + pod.address() + " dev " + device);
    pod.host()
        .ip(
            "addr add " + pod.address() + "/32 dev eth0",
            "route add " + on.address() + " dev eth0");
    return pod;
  }

  void startAgent(String spec, String... documents) {
    startAgent(List.of(), spec, documents);
  }

  /** The wrapper's words go before the command. */
  void startAgent(List<String> wrapper, String spec, String... documents) {
    manifest = lab.file(Yaml.broker(spec) + String.join("", documents));
    agent = Agent.launch(node.host(), wrapper, manifest).awaitReady();
  }

  /** Rewrites the manifest, and waits for the agent to say what it made of it. */
  void rewrite(String content, String outcome) {
    int seen = agent.process().output().length();
    try {
      Files.writeString(manifest, content);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    agent.process().await(outcome, () -> agent.process().output().indexOf(outcome, seen) >= 0);
  }

  void reconfigure(String spec, String... documents) {
    rewrite(Yaml.broker(spec) + String.join("", documents), "manifests are in effect");
  }

  Client client(Station station, Station broker, Ip ip) {
    return lab.own(new Client(station, broker, ip));
  }

  Client client(Station station, Ip ip) {
    return client(station, node, ip);
  }

  Client client(Station station) {
    return client(station, Ip.V4);
  }

  List<Client> subscribers(int count, List<Station> on, Ip ip, String topic) {
    return IntStream.range(0, count)
        .mapToObj(i -> client(on.get(i % on.size()), ip).subscribe(topic))
        .toList();
  }

  /** Publishes, and has each subscriber get exactly that. */
  static void deliver(Client publisher, String datagram, List<Client> subscribers) {
    publisher.send(datagram);
    subscribers.forEach(subscriber -> subscriber.expect(datagram));
  }

  /** The same, and these paths made all the copies, so many each. */
  void deliver(
      Client publisher, String datagram, List<Client> subscribers, Map<String, Integer> copies) {
    List<String> paths = List.of("XDP", "TC", "Queue", "Socket");
    List<Long> before = paths.stream().map(this::copies).toList();
    deliver(publisher, datagram, subscribers);
    for (int i = 0; i < paths.size(); i++) {
      String path = paths.get(i);
      long expected = before.get(i) + copies.getOrDefault(path, 0);
      eventually(() -> assertThat(copies(path)).as(path + " copies").isEqualTo(expected));
    }
  }

  long copies(String path) {
    return agent.copies(path.toLowerCase(Locale.ROOT));
  }

  /** Waits until the broker lists the topic with this many subscribers on this path. */
  void awaitPath(Client asker, String topic, int subscribers, String path) {
    eventually(() -> assertThat(asker.row(topic)).startsWith(subscribers + " " + path + " "));
  }

  void awaitHook(String device, String hook) {
    String series =
        "kerncast_interface_hook{hook=\""
            + hook.toLowerCase(Locale.ROOT)
            + "\",interface=\""
            + device
            + "\"}";
    eventually(() -> assertThat(agent.metrics()).contains(series));
  }

  static void eventually(ThrowingRunnable assertion) {
    within(Duration.ofSeconds(20), assertion);
  }

  static void within(Duration patience, ThrowingRunnable assertion) {
    Awaitility.await()
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(25L * Lab.SLOWDOWN))
        .atMost(patience.multipliedBy(Lab.SLOWDOWN))
        .untilAsserted(assertion);
  }

  /** Sets one of the host's own network settings. */
  static void sysctl(Host host, String underNet, int value) {
    host.call(() -> Files.writeString(Path.of("/proc/sys/net", underNet), Integer.toString(value)));
  }

  static void assertNoChecksumErrors(Station station) {
    assertThat(
            station
                .host()
                .run("nstat", "-asz", "UdpInCsumErrors", "Udp6InCsumErrors", "IpInHdrErrors"))
        .matches("#kernel\\n(\\w+ +0 +0.0\\n){3}");
  }
}
