package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.libbpf.ClsactFilter;
import io.kerncast.e2e.fixtures.ForeignPrograms;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Sends unusual packets between real sockets: fragments, IP options, VLAN tags and the like. */
@ParameterizedClass
@ValueSource(strings = {"XDP", "TC"})
class PacketsTest extends LanFixture {
  @Parameter String path;
  private LanHost source;
  private LanHost sink;

  @BeforeEach
  void start() {
    source = newHost();
    sink = newHost();
    startAgent("dataPath: " + path);
  }

  @Test
  void aDatagramWithoutAChecksumStaysInTheKernel() {
    List<UdpClient> subscribers = subscribers(2, List.of(sink), Ip.V4, "t");
    Socat.send(source, node.brokerPort(Ip.V4), Socat.NO_CHECKSUM, "PUBLISH t odd");
    subscribers.forEach(subscriber -> subscriber.expect("PUBLISH t odd"));
    assertThat(copies(path)).isEqualTo(2);
  }

  @Test
  void aPublishToAMulticastGroupIsNotTheBrokers() {
    UdpClient subscriber = client(sink).subscribe("t");
    for (Ip ip : Ip.values()) {
      InetAddress allHosts = InetAddress.ofLiteral(ip == Ip.V4 ? "224.0.0.1" : "ff02::1");
      client(source, ip)
          .sendTo(new InetSocketAddress(allHosts, Agent.DEFAULT_PORT), "PUBLISH t shouted");
    }
    eventually(() -> assertThat(agent.drops("not_unicast")).isEqualTo(2));
    deliver(client(source), "PUBLISH t meant", List.of(subscriber), Map.of(path, 1));
  }

  @Test
  void copiesPassAFabricThatTakesOnlyTheNodesOwnMac() {
    String mac = node.host().run("ip", "-br", "link", "show", "eth0").split(" +", -1)[2];
    sink.host()
        .run(
            "nft",
            "add table ip t; add chain ip t in { type filter hook input priority 0; }; add rule ip t in udp sport 49152 ether saddr != "
                + mac
                + " drop");
    for (int count : List.of(1, 2)) {
      List<UdpClient> subscribers = subscribers(count, List.of(sink), Ip.V4, "t" + count);
      deliver(client(source), "PUBLISH t" + count + " m", subscribers, Map.of(path, count));
    }
  }

  @Test
  void eachDatagramOfABatchReachesItsOwnTopic() {
    UdpClient a = client(sink).subscribe("a");
    UdpClient b = client(sink).subscribe("b");
    Socat.send(
        source, node.brokerPort(Ip.V4), Socat.segments(11), "PUBLISH a 1PUBLISH b 2PUBLISH a 3");
    a.expect("PUBLISH a 1", "PUBLISH a 3");
    b.expect("PUBLISH b 2");
    // A veth with XDP on it has its peer cut the batch up.
    eventually(() -> assertThat(copies(path.equals("XDP") ? "XDP" : "Socket")).isEqualTo(3));
  }

  @Test
  void aPayloadOutsideTheLinearPartStaysInTheKernel() {
    ForeignPrograms observer = lab.own(ForeignPrograms.load());
    var onTheWay = new ClsactFilter(lan.host().indexOf("port" + source.number()), 1, 1);
    lan.host().call(Executors.callable(() -> onTheWay.put(observer.tc())));
    List<UdpClient> subscribers = subscribers(2, List.of(sink), Ip.V4, "t");
    // Datagrams that the sender's own kernel cuts from a batch keep their payload in its pages.
    source.host().run("ethtool", "-K", "eth0", "tx-udp-segmentation", "off");
    String datagram = "PUBLISH t " + "x".repeat(991);
    Socat.send(source, node.brokerPort(Ip.V4), Socat.segments(1001), datagram.repeat(3));
    subscribers.forEach(subscriber -> subscriber.expect(datagram, datagram, datagram));
    assertThat(observer.nonlinearPackets()).isEqualTo(3);
    assertThat(copies(path)).isEqualTo(6);
  }

  @Test
  void fragmentsTakeTheSocketPathAndNoneIsMistakenForAPublish() {
    for (Ip ip : Ip.values()) {
      List<UdpClient> subscribers = subscribers(2, List.of(sink), ip, "big" + ip);
      UdpClient bystander = client(sink, ip).subscribe("t");
      // Every fragment starts with what would be a UDP header for the broker, and a publish.
      String decoy = "\u00c0\0\u00c0\0\u0005\u00c8\0\0PUBLISH t xxxxxx";
      for (int shift = 0; shift < decoy.length(); shift += 8) {
        String head = "PUBLISH big" + ip + " " + "-".repeat(2 + shift);
        deliver(client(source, ip), head + decoy.repeat(200), subscribers, Map.of("Socket", 2));
      }
      String head = "PUBLISH big" + ip + " ";
      deliver(
          client(source, ip),
          head + "x".repeat(65_507 - head.length()),
          subscribers,
          Map.of("Socket", 2));
      bystander.expect();
    }
  }

  @Test
  void ipOptionsAndExtensionHeadersTakeTheSocketPath() {
    UdpClient v4 = client(sink, Ip.V4).subscribe("v4");
    UdpClient v6 = client(sink, Ip.V6).subscribe("v6");
    Socat.send(source, node.brokerPort(Ip.V4), Socat.IP_OPTIONS, "PUBLISH v4 m");
    Socat.send(source, node.brokerPort(Ip.V6), Socat.IPV6_DESTINATION_OPTIONS, "PUBLISH v6 m");
    v4.expect("PUBLISH v4 m");
    v6.expect("PUBLISH v6 m");
    eventually(() -> assertThat(copies("Socket")).isEqualTo(2));
  }

  @Test
  void theSamePortOnAnotherHostAndBroadcastsAreNotTheBrokers() {
    LanHost beyond = behind(node, "eth1", 1);
    sysctl(node.host(), "ipv4/ip_forward", 1);
    source.routeVia(node);
    awaitHook("eth1", "TC");
    UdpClient subscriber = client(sink).subscribe("t");
    UdpClient publisher = client(source);
    InetSocketAddress sender = publisher.local();
    InetSocketAddress samePort = beyond.brokerPort(Ip.V4);
    UdpClient addressee = lab.own(new UdpClient(beyond, samePort, sender));

    publisher.sendTo(samePort, "PUBLISH t passing");
    addressee.expect("PUBLISH t passing");
    var everyone = new InetSocketAddress(InetAddress.ofLiteral("10.77.0.255"), Agent.DEFAULT_PORT);
    Socat.send(source, everyone, Socat.BROADCAST, "PUBLISH t shouted");
    eventually(() -> assertThat(agent.drops("not_unicast")).isEqualTo(1));
    deliver(publisher, "PUBLISH t meant", List.of(subscriber), Map.of(path, 1));
  }

  @Test
  void aTaggedFrameIsLeftForItsVlan() throws Exception {
    node.host().ip("link set eth0 address 02:00:00:00:00:01");
    // XDP cannot see a tag that a device has taken out of the frame; TC always can.
    lan.host().run("ethtool", "-K", "port1", "txvlan", "off");
    UdpClient subscriber = client(sink).subscribe("t");
    // From 10.77.0.2:5000 to 10.77.0.1:49152, "PUBLISH t m".
    String datagram =
        "0800"
            + "4500002700000000401166"
            + "2a0a4d00020a4d0001"
            + "1388c00000130000"
            + "5055424c4953482074206d";
    for (String tag : List.of("81000007", "")) {
      Path frame =
          Files.write(
              lab.file(""), HexFormat.of().parseHex("020000000001020000000002" + tag + datagram));
      source.host().run("socat", "-u", "OPEN:" + frame, "INTERFACE:eth0");
    }
    subscriber.expect("PUBLISH t m");
    assertThat(copies(path)).isEqualTo(1);
  }

  @Test
  void theOtherIpVersionIsServedByTheSocketAndTheOwnByTheKernel() {
    List<UdpClient> both =
        List.of(client(sink, Ip.V4).subscribe("t"), client(sink, Ip.V6).subscribe("t"));
    for (Ip ip : Ip.values()) {
      for (String offload : List.of("on", "off")) {
        source.host().run("ethtool", "-K", "eth0", "tx", offload);
        deliver(client(source, ip), "PUBLISH t odd", both, Map.of("TC", 1, "Socket", 1));
      }
    }
    assertThat(agent.publishes("tc")).isEqualTo(4);
    assertThat(agent.publishes("socket")).isZero();
    deliver(
        client(source, Ip.V6),
        "PUBLISH only4 m",
        List.of(client(sink).subscribe("only4")),
        Map.of("Socket", 1));
    assertNoChecksumErrors(sink);
  }

  @Test
  void aMessageOverOneSubscribersMtuTakesTheSocketPath() {
    LanHost narrow = behind(node, "eth1", 1);
    narrow.host().acceptXdpFrames("eth0").ip("link set eth0 mtu 1280");
    node.host().ip("link set eth1 mtu 1280");
    awaitHook("eth1", path);
    List<UdpClient> subscribers = subscribers(2, List.of(sink, narrow), Ip.V4, "t");
    deliver(client(source), "PUBLISH t " + "x".repeat(1280 - 38), subscribers, Map.of(path, 2));
    deliver(client(source), "PUBLISH t " + "x".repeat(1280 - 37), subscribers, Map.of("Socket", 2));
  }
}
