package io.kerncast.e2e.pods;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import io.kerncast.linux.CpuAffinity;
import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.MethodSource;

/**
 * Pods on the layouts of the common CNIs. {@link PodNetworksGuestTest} has those that need other
 * modules.
 */
class PodNetworksTest extends PodFixture {
  static List<PodLayout> layouts() {
    return List.of(
        new Flannel(),
        new Calico(),
        new Cilium(Cilium.Routes.TO_CILIUM_HOST),
        new Cilium(Cilium.Routes.TO_EACH_POD),
        new AwsVpc());
  }

  @ParameterizedTest
  @MethodSource("layouts")
  void newPodsPublishAndReceiveByTcAndCannotPassForOthers(PodLayout layout) {
    layout.install(this);
    addServiceByNftables();
    LanHost peer = newHost();
    manifest =
        lab.file(
            Yaml.broker(MULTICAST)
                + Yaml.topic("guarded", "allowPublish: [" + peer.onlyThis(Ip.V4) + "]"));
    agent =
        Agent.start(
            node.host(),
            manifest,
            "--service-address",
            SERVICE.getHostString(),
            "--peer",
            peer.address());
    assertNewPodsAreServedByTc(layout);

    LanHost forger = layout.addPod(4);
    UdpClient subscriber = client(forger).subscribe("guarded");
    forger.host().ip("addr add " + peer.address() + "/32 dev lo");
    sysctl(node.host(), "ipv4/conf/all/rp_filter", 0);
    for (int port : List.of(Agent.DEFAULT_PORT, 5000)) {
      lab.own(new UdpClient(forger, peer.port(port), node.brokerPort(Ip.V4)))
          .send("PUBLISH guarded forged");
    }
    eventually(() -> assertThat(agent.drops("source_refused")).isEqualTo(2));
    deliver(client(peer), "PUBLISH guarded true", List.of(subscriber), Map.of("TC", 1));
  }

  @Test
  void copiesCrossFlannelsTunnelInTcUpToItsMtuAndBySocketAboveIt() {
    Flannel flannel = new Flannel();
    flannel.install(this);
    UdpClient remote =
        lab.own(
            new UdpClient(
                flannel.addRemotePod(),
                new InetSocketAddress(9000),
                new InetSocketAddress(InetAddress.ofLiteral("10.77.101.0"), Agent.DEFAULT_PORT)));
    startAgent("", Yaml.subscriber("remote", "t", "10.77.102.2:9000"));
    UdpClient publisher = client(newHost());
    awaitTcSoon(publisher, "t", 1);

    String full = "PUBLISH t " + "x".repeat(Flannel.MTU - 28 - 10);
    deliver(publisher, full, List.of(remote), Map.of("TC", 1));
    deliver(publisher, full + "x", List.of(remote), Map.of("Socket", 1));
  }

  @ParameterizedTest
  @EnumSource
  void aPolicysDropIsCountedAndDelaysNobody(Cilium.Routes routes) {
    Cilium cilium = new Cilium(routes);
    cilium.install(this);
    LanHost pod = cilium.addPod(2);
    startAgent("", Yaml.subscriber("denied", "t", pod.address() + ":" + Cilium.DENIED_PORT));
    List<UdpClient> allowed = subscribers(3, List.of(pod), Ip.V4, "t");
    UdpClient publisher = client(newHost());
    awaitTcSoon(publisher, "t", 4);

    // The first refusal goes to the agent, which finds that a filter is the cause.
    deliver(publisher, "PUBLISH t first", allowed);
    eventually(() -> assertThat(agent.drops("socket_transmit")).isEqualTo(1));
    eventually(
        () -> {
          long before = agent.drops("tc_transmit");
          deliver(publisher, "PUBLISH t next", allowed);
          assertThat(agent.drops("tc_transmit")).isEqualTo(before + 1);
        });

    // With the agent stopped, a copy that waited in the queue would never arrive. A publisher that
    // changes its CPU must wait for its earlier copies, but not for one that was dropped.
    agent.process().signal("STOP");
    List<String> publishes = IntStream.range(0, 10).mapToObj(i -> "PUBLISH t " + i).toList();
    sendFromEachCpuInTurn(publisher, publishes);
    allowed.forEach(subscriber -> subscriber.expectNext(publishes));
    agent.process().signal("CONT");
    assertThat(agent.drops("tc_transmit")).isGreaterThanOrEqualTo(11);
  }

  private static void sendFromEachCpuInTurn(UdpClient publisher, List<String> publishes) {
    BitSet all = CpuAffinity.get();
    int[] cpus = all.stream().toArray();
    try {
      for (int i = 0; i < publishes.size(); i++) {
        BitSet one = new BitSet();
        one.set(cpus[i % cpus.length]);
        CpuAffinity.set(one);
        publisher.send(publishes.get(i));
      }
    } finally {
      CpuAffinity.set(all);
    }
  }

  @Test
  void routedPodsOutsideThePrivateRangesAreAdmittedAndOthersThereAreNot() {
    startAgent("");
    LanHost pod = new LanHost(lab.host(), 0, 0);
    node.host().connect("pod", pod.host(), "eth0");
    node.host().ip("route add 240.0.1.2 dev pod", "route add 2001:db8::2 dev pod");
    pod.host()
        .ip(
            "addr add 240.0.1.2/32 dev eth0",
            "addr add 2001:db8::2/128 dev eth0 nodad",
            "route add default dev eth0");
    node.host().ip("addr add fe80::1/64 dev pod nodad");
    pod.host().ip("route add default via fe80::1 dev eth0");
    for (Ip ip : Ip.values()) {
      var local =
          new InetSocketAddress(
              InetAddress.ofLiteral(ip == Ip.V4 ? "240.0.1.2" : "2001:db8::2"), 0);
      UdpClient subscriber =
          lab.own(new UdpClient(pod, local, node.brokerPort(ip))).subscribe(ip.name());
      awaitTcSoon(subscriber, ip.name(), 1);
      deliver(subscriber, "PUBLISH " + ip + " m", List.of(subscriber), Map.of("TC", 1));
    }

    LanHost outsider = newHost();
    outsider.host().ip("addr add 240.0.1.3/32 dev eth0");
    lab.own(
            new UdpClient(
                outsider,
                new InetSocketAddress(InetAddress.ofLiteral("240.0.1.3"), 0),
                node.brokerPort(Ip.V4)))
        .send("PUBLISH V4 m");
    eventually(() -> assertThat(agent.drops("source_refused")).isEqualTo(1));
  }

  @Test
  void aServicesSubscriberOutlastsTheFlushOfItsFlowAndTheAgent() {
    Calico calico = new Calico();
    calico.install(this);
    addServiceByNftables();
    startAgentWithService();
    List<UdpClient> subscriber = List.of(clientOfService(calico.addPod(2)).subscribe("t"));
    UdpClient publisher = clientOfService(calico.addPod(3));
    awaitTcSoon(publisher, "t", 1);

    agent.process().close();
    node.host().run("conntrack", "--flush");
    deliver(publisher, "PUBLISH t with no agent", subscriber);
    agent = Agent.start(node.host(), manifest, "--service-address", SERVICE.getHostString());
    deliver(publisher, "PUBLISH t by TC", subscriber, Map.of("TC", 1));
    deliver(client(node), "PUBLISH t by socket", subscriber, Map.of("Socket", 1));

    // A copy that leaves before the flow is back makes a flow of its own, which must give way.
    node.host().run("conntrack", "--flush");
    client(node).send("PUBLISH t untranslated");
    eventually(
        () ->
            assertThat(node.host().run("conntrack", "--dump", "--dst-nat"))
                .contains("src=10.77.101.2 dst=10.96.0.9"));
    subscriber.getFirst().drainAny(100);
    deliver(client(node), "PUBLISH t translated again", subscriber, Map.of("Socket", 1));
  }

  @Test
  void aConnectedSubscriberOutlastsAFlushBeforeAnAnswerOrACopy() throws IOException {
    Calico calico = new Calico();
    calico.install(this);
    addServiceByNftables();
    startAgentWithService();
    DatagramSocket socket = lab.own(calico.addPod(2).host().call(() -> new DatagramSocket(4000)));
    socket.connect(SERVICE);
    socket.setSoTimeout(10_000 * Lab.SLOWDOWN);
    send(socket, "SUBSCRIBE t");
    assertThat(receive(socket)).isEqualTo("SUBACK t");

    agent.process().signal("STOP");
    send(socket, "SUBSCRIBE t");
    node.host().run("conntrack", "--flush");
    agent.process().signal("CONT");
    assertThat(receive(socket)).isEqualTo("SUBACK t");

    // The socket refuses the first copy, and its own next request clashes with that copy's flow.
    agent.process().signal("STOP");
    node.host().run("conntrack", "--flush");
    String reverse = "-p udp -t 60 --sport 49152 --dport 4000 -d 10.77.101.2 -s ";
    node.host()
        .run(
            ("conntrack --create " + reverse + node.brokerPort(LanHost.Ip.V4).getHostString())
                .split(" "));
    send(socket, "SUBSCRIBE t");
    UdpClient publisher = client(node);
    publisher.send("PUBLISH t untranslated");
    agent.process().signal("CONT");
    eventually(
        () ->
            assertThat(node.host().run("conntrack", "--dump", "--dst-nat"))
                .contains("sport=49152 dport=4000"));
    publisher.send("PUBLISH t translated");
    for (String next = ""; !next.equals("PUBLISH t translated"); ) {
      next = receive(socket);
    }
    send(socket, "SUBSCRIBE t");
    assertThat(receive(socket)).isEqualTo("SUBACK t");
    assertThat(publisher.row("t")).startsWith("1 ");
    assertThat(agent.metric("kerncast_subscriptions")).isOne();
  }

  private static void send(DatagramSocket socket, String text) throws IOException {
    socket.send(new DatagramPacket(text.getBytes(UTF_8), text.length()));
  }

  private static String receive(DatagramSocket socket) throws IOException {
    DatagramPacket packet = new DatagramPacket(new byte[1500], 1500);
    socket.receive(packet);
    return new String(packet.getData(), 0, packet.getLength(), UTF_8);
  }

  @Test
  void aNodeAddressOnLoopbackIsServedOnTheNicAndAHookThatIsPassedByShowsInThePath() {
    LanHost router = newHost();
    node.host()
        .ip(
            "addr flush dev eth0",
            "addr add " + node.address() + "/32 dev lo",
            "route add default via " + router.address() + " dev eth0 onlink");
    startAgent("dataPath: TC");
    List<UdpClient> subscriber = List.of(client(router).subscribe("t"));
    awaitTcSoon(subscriber.getFirst(), "t", 1);
    deliver(client(router), "PUBLISH t m", subscriber, Map.of("TC", 1));

    node.host().ip("link add elsewhere up type bridge");
    reconfigure("dataPath: TC, interfaces: [elsewhere]");
    UdpClient publisher = client(router);
    IntStream.range(0, 20).forEach(i -> deliver(publisher, "PUBLISH t " + i, subscriber));
    assertThat(publisher.row("t")).startsWith("1 Socket ");

    reconfigure("dataPath: TC");
    IntStream.range(0, 20).forEach(i -> deliver(publisher, "PUBLISH t " + i, subscriber));
    assertThat(publisher.row("t")).startsWith("1 TC ");
  }
}
