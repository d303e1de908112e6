package io.kerncast.e2e.multicast;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.client.net.Endpoints;
import io.kerncast.e2e.fixtures.GroupManifests;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.PlainReceiver;
import io.kerncast.e2e.fixtures.PlainReceiver.Received;
import io.kerncast.e2e.fixtures.PodMeshFixture;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Yaml;
import java.net.InetSocketAddress;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Copies for collectors: their source, their marking, and which of them each collector gets. */
@ParameterizedClass
@CsvSource({"XDP, V4", "TC, V6", "Socket, V4"})
class ReplicationTest extends PodMeshFixture {
  private static final int PORT = 2055;
  private static final String FLOWS = Yaml.topic("flows", "port: " + PORT);

  private final String path;

  ReplicationTest(String path, Ip version) {
    this.path = path;
    ip = version;
  }

  private String spec() {
    return "dataPath: " + path;
  }

  private String collectors(String spec, List<PlainReceiver> endpoints) {
    return GroupManifests.of(
        "collectors",
        "topic: flows, format: Raw, " + spec,
        endpoints.stream().map(PlainReceiver::endpoint).toList(),
        this::nodeOf);
  }

  private void export(UdpClient exporter, int node, String text) {
    exporter.sendTo(nodes.get(node).port(ip, PORT), text);
  }

  /** Exporters on one host, each with an address of its own. */
  private List<UdpClient> exporters(int count) {
    return IntStream.range(0, count)
        .mapToObj(i -> client(new LanHost(host.host(), 0, 100 + i).on("eth0"), ip))
        .toList();
  }

  /** Waits until both nodes have every next hop of the topic. */
  private void awaitRoutes(int subscribers) {
    nodes.forEach(
        each ->
            awaitPath(
                client(host, each, ip), "flows", subscribers, path.equals("Socket") ? path : "TC"));
  }

  private void assertKernelMadeAllCopies() {
    assertThat(inMesh(each -> each.copies("socket")) == 0).isEqualTo(!path.equals("Socket"));
  }

  @Test
  void copiesKeepTheirSenderOnAnyNodeThoughTheNetworkDropsForeignSources() {
    addPodNodes();
    List<PlainReceiver> pods =
        List.of(receiver(addPod(0, 2), ip, PORT), receiver(addPod(1, 2), ip, PORT));
    for (LanHost each : nodes) {
      String family = ip == Ip.V4 ? "ip" : "ip6";
      lan.host()
          .run(
              "nft",
              "add table netdev cloud; add chain netdev cloud %s { type filter hook ingress device %s priority 0; }; add rule netdev cloud %s meta l4proto udp %s saddr != %s drop"
                  .formatted(
                      "from" + each.number(),
                      "port" + each.number(),
                      "from" + each.number(),
                      family,
                      each.address(ip)));
    }
    startAgents(spec(), FLOWS, collectors("source: Sender", pods));
    awaitRoutes(2);
    List<UdpClient> exporters = exporters(2);

    for (int length : List.of(0, 501, 1452, 4000)) {
      for (int node = 0; node < 2; node++) {
        UdpClient exporter = exporters.get(node);
        export(exporter, node, bytes(length));
        pods.forEach(
            pod ->
                assertThat(pod.receive())
                    .returns(exporter.local(), Received::source)
                    .returns(bytes(length), Received::text));
      }
      if (length == 501) {
        assertKernelMadeAllCopies();
      }
    }
    List<String> burst = IntStream.range(100, 400).mapToObj(i -> i + bytes(61)).toList();
    Socat.sendAll(host, node.port(ip, PORT), burst, 50);
    pods.forEach(pod -> pod.expect(burst.toArray(String[]::new)));
    nodes.forEach(LanFixture::assertNoChecksumErrors);
  }

  @Test
  void hostsAndNodesGetTheSenderTooAndFramedCopiesAsWell() {
    addPodNodes();
    LanHost other = newHost();
    PlainReceiver raw = receiver(other, ip, 7000);
    PlainReceiver framed = receiver(other, ip, 7001);
    PlainReceiver onPeer = receiver(nodes.getLast(), ip, 7002);
    PlainReceiver onNode = receiver(node, ip, 7002);
    startAgents(
        spec(),
        FLOWS,
        Yaml.subscriber("raw", "flows", raw.address(), "source: Sender, format: Raw"),
        Yaml.subscriber("framed", "flows", framed.address(), "source: Sender"),
        Yaml.subscriber("peer", "flows", onPeer.address(), "source: Sender"),
        Yaml.subscriber("node", "flows", onNode.address(), "source: Sender"));
    UdpClient exporter = client(host, ip);
    for (String text : List.of("first", "second")) {
      export(exporter, 0, text);
      assertThat(raw.receive())
          .returns(exporter.local(), Received::source)
          .returns(text, Received::text);
      Stream.of(framed, onPeer, onNode)
          .forEach(
              each ->
                  assertThat(each.receive())
                      .returns(exporter.local(), Received::source)
                      .returns("PUBLISH flows " + text, Received::text));
    }
    assertNoChecksumErrors(other);
  }

  @ParameterizedTest
  @ValueSource(strings = {"Broker", "Sender"})
  void eachExporterStaysWithOneCollectorAndAClosedOneIsSkippedUntilItIsBack(String source) {
    addPodNodes();
    List<LanHost> pods = List.of(addPod(0, 2), addPod(1, 2), addPod(1, 3));
    List<PlainReceiver> pool =
        new ArrayList<>(pods.stream().map(pod -> receiver(pod, ip, PORT)).toList());
    startAgents(spec(), FLOWS, collectors("delivery: BySender, source: " + source, pool));
    awaitRoutes(3);
    List<UdpClient> exporters = exporters(12);

    Map<String, Integer> before = shares(exporters, 0, pool);
    assertThat(before).hasSize(12).containsValues(0, 1, 2).isEqualTo(shares(exporters, 1, pool));
    assertKernelMadeAllCopies();
    // A datagram above the MTU takes the socket path, which must choose as the program does.
    export(exporters.getFirst(), 0, bytes(3000));
    pool.get(before.get("0")).expect(bytes(3000));
    // Only a hook sees the ICMP error for a copy that has its sender's address.
    if (path.equals("Socket") && source.equals("Sender")) {
      return;
    }

    pool.removeLast().close();
    for (int node = 0; node < 2; node++) {
      int at = node;
      eventually(() -> assertThat(shares(exporters, at, pool)).hasSize(12));
    }
    assertThat(shares(exporters, 0, pool))
        .allSatisfy((exporter, collector) -> assertThat(before.get(exporter)).isIn(collector, 2));
    assertThat(inMesh(each -> each.drops("port_closed"))).isPositive();

    pool.add(receiver(pods.getLast(), ip, PORT));
    for (int node = 0; node < 2; node++) {
      int at = node;
      eventually(() -> assertThat(shares(exporters, at, pool)).isEqualTo(before));
    }
  }

  @Test
  void aClosedCollectorOutsideTheClusterIsFoundThoughItAnswersOnlyTheSender() {
    host = newHost();
    LanHost outside = newHost();
    PlainReceiver open = receiver(outside, ip, 7000);
    List<InetSocketAddress> pool = List.of(open.endpoint(), outside.port(ip, 7001));
    startAgent(
        spec(),
        FLOWS,
        GroupManifests.of(
            "pool", "topic: flows, format: Raw, delivery: One, source: Sender", pool, _ -> "none"));
    UdpClient exporter = client(host, ip);
    eventually(
        () -> {
          List.of("a", "b").forEach(text -> exporter.sendTo(node.port(ip, PORT), text));
          assertThat(open.drain(200)).map(Received::text).containsExactly("a", "b");
        });
    assertThat(agent.drops("port_closed")).isPositive();
  }

  /** Has each exporter send its number to a node, and returns which collector got each. */
  private Map<String, Integer> shares(
      List<UdpClient> exporters, int node, List<PlainReceiver> pool) {
    IntStream.range(0, exporters.size()).forEach(i -> export(exporters.get(i), node, "" + i));
    Map<String, Integer> shares = new HashMap<>();
    // An answer follows all that the agents had before the question.
    List.of(node, 1 - node).forEach(index -> at(index).ask("CHANNEL x"));
    for (int i = 0; i < pool.size(); i++) {
      for (Received each : pool.get(i).drain(50)) {
        // The empty datagrams are the probes of a closed port.
        assertThat(each.text().isEmpty() || shares.put(each.text(), i) == null).isTrue();
      }
    }
    return shares;
  }

  @Test
  void collectorsGetOneDeviceOrASampleWithTheTopicsDscp() {
    addPodNodes();
    List<UdpClient> exporters = exporters(2);
    PlainReceiver oneDevice = receiver(host, ip, 7000);
    PlainReceiver sample = receiver(host, ip, 7001);
    PlainReceiver plain = receiver(host, ip, 7002);
    String second = new LanHost(host.host(), 0, 101).onlyThis(ip);
    startAgents(
        spec(),
        Yaml.topic("flows", "port: " + PORT + ", dscp: Keep"),
        Yaml.topic("voice", "dscp: 46"),
        Yaml.topic("default", ""),
        Yaml.subscriber(
            "one", "flows", oneDevice.address(), "format: Raw, senders: [" + second + "]"),
        Yaml.subscriber("sample", "flows", sample.address(), "format: Raw, sampleOneIn: 10"),
        Yaml.subscriber("voice", "voice", plain.address()),
        Yaml.subscriber("default", "default", plain.address()));
    awaitRoutes(2);

    exporters.getLast().mark(1, 10);
    for (int i = 0; i < 50; i++) {
      export(exporters.getFirst(), 0, "first " + i);
      export(exporters.getLast(), 0, "second " + i);
      assertThat(oneDevice.receive())
          .returns("second " + i, Received::text)
          .returns(10, Received::dscp);
    }
    oneDevice.expect();
    assertThat(sample.drain(200)).hasSize(10);
    exporters.getLast().send("PUBLISH voice m");
    assertThat(plain.receive().dscp()).isEqualTo(46);
    exporters.getLast().send("PUBLISH default m");
    assertThat(plain.receive().dscp()).isZero();
    assertKernelMadeAllCopies();
    assertThat(agents.getFirst().copies("xdp")).isEqualTo(path.equals("XDP") ? 2 : 0);
    assertNoChecksumErrors(host);
  }

  @Test
  void aMirroredPortStaysWithItsApplicationAndOnlyListedPortsAreMirrored() {
    host = newHost();
    PlainReceiver application = receiver(node, ip, 1707);
    PlainReceiver copy = receiver(host, ip, 7000);
    String mirror =
        Yaml.topic("flows", "port: 1707, mirror: true")
            + Yaml.subscriber("copy", "flows", copy.address(), "format: Raw");
    startAgent(spec(), mirror);
    agent.process().awaitOutput("UDP port 1707 is not among the broker's access.mirrorPorts");
    UdpClient device = client(host, ip);
    device.sendTo(application.endpoint(), "private");
    application.expect("private");

    reconfigure(spec() + ", access: {mirrorPorts: [1707]}", mirror);
    awaitPath(device, "flows", 1, path);
    for (String text : List.of("", "small", bytes(4000))) {
      device.sendTo(application.endpoint(), text);
      assertThat(application.receive())
          .returns(device.local(), Received::source)
          .returns(text, Received::text);
      copy.expect(text);
    }
    client(node, ip).sendTo(application.endpoint(), "from the node");
    application.expect("from the node");
    copy.expect("from the node");
    assertThat(agent.copies("tc")).isEqualTo(path.equals("Socket") ? 0 : 2);
    eventually(() -> assertThat(agent.copies("socket")).isEqualTo(path.equals("Socket") ? 4 : 2));

    // A later broker's program goes to the head of the hook, and must leave this one's clones
    // alone.
    Path other = lab.file(Yaml.resource("PubSubBroker", "other", "dataPath: TC, port: 50000"));
    Agent.launch(node.host(), List.of(), other).process().awaitOutput("serves UDP port");
    device.sendTo(application.endpoint(), "beside another broker");
    application.expect("beside another broker");
    copy.expect("beside another broker");
  }

  @Test
  void aSiteTakesTheCopiesOfItsUpstreamsAndALoopOfSitesEnds() {
    host = newHost();
    LanHost site = newNode();
    PlainReceiver collector = receiver(host, ip, 7000);
    String toCollector = Yaml.subscriber("collector", "flows", collector.address(), "format: Raw");
    Agent first =
        Agent.start(
            site.host(), lab.file(Yaml.broker(spec()) + takingFrom(node) + sendingTo(node)));
    startAgent(spec(), FLOWS, toCollector);
    UdpClient exporter = client(host, site, ip);
    awaitPath(exporter, "flows", 1, path);
    exporter.sendTo(site.port(ip, PORT), "refused");
    eventually(() -> assertThat(agent.drops("loop")).isEqualTo(1));

    reconfigure(spec(), takingFrom(site), toCollector);
    awaitPath(client(host, ip), "flows", 1, path);
    String[] flows = IntStream.range(0, 50).mapToObj(i -> "flow " + i).toArray(String[]::new);
    Stream.of(flows).forEach(flow -> exporter.sendTo(site.port(ip, PORT), flow));
    collector.expect(flows);
    assertThat(agent.copies(path.toLowerCase(Locale.ROOT))).isPositive();

    reconfigure(spec(), takingFrom(site), toCollector, sendingTo(site));
    awaitPath(client(host, ip), "flows", 2, path);
    exporter.sendTo(site.port(ip, PORT), "round");
    eventually(() -> assertThat(first.drops("loop") + agent.drops("loop")).isEqualTo(2));
    collector.expect("round", "round");
  }

  @Test
  void aRelayBetweenPeersGivesAnUpstreamsMessageNoHopsBack() {
    LanHost site = newHost();
    startPodMesh(spec(), takingFrom(site));
    PlainReceiver subscriber = receiver(host, ip, 7000);
    subscriber.subscribe(nodes.getLast().brokerPort(ip), "flows");
    Socat.send(site, node.port(ip, PORT), ip == Ip.V4 ? "ttl=180" : "unicast-hops=180", "m");
    assertThat(subscriber.receive())
        .returns("PUBLISH flows m", Received::text)
        .returns(172, Received::ttl);
  }

  private String takingFrom(LanHost upstream) {
    return Yaml.topic("flows", "port: " + PORT + ", upstreams: [" + upstream.onlyThis(ip) + "]");
  }

  private String sendingTo(LanHost site) {
    return Yaml.subscriber("site", "flows", Endpoints.format(site.port(ip, PORT)), "format: Raw");
  }
}
