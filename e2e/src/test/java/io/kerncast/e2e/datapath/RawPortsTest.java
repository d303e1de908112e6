package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks raw ports, whose senders and receivers know nothing of the protocol. */
class RawPortsTest extends LanFixture {
  private LanHost host;

  @BeforeEach
  void addHost() {
    host = newHost();
  }

  private static String raw(String name, UdpClient receiver) {
    return Yaml.subscriber(name, "logs", receiver.address(), "format: Raw");
  }

  @ParameterizedTest
  @ValueSource(strings = {"XDP", "TC"})
  void loggerReachesThreePlainReceiversByteForByteWithTheAgentStopped(String path) {
    List<UdpClient> receivers = IntStream.range(0, 3).mapToObj(_ -> client(newHost())).toList();
    UdpClient direct = client(newHost());
    startAgent(
        "dataPath: " + path,
        Yaml.topic("logs", "port: 514"),
        raw("a", receivers.get(0)),
        raw("b", receivers.get(1)),
        raw("c", receivers.get(2)));
    awaitPath(client(host), "logs", 3, path);
    agent.process().signal("TERM");
    agent.process().awaitExit();

    // Without a time in it, the message is the same each time that logger sends it.
    for (InetSocketAddress to : List.of(direct.local(), node.port(514))) {
      host.host()
          .run(
              "logger",
              "--udp",
              "--rfc5424=notime,notq",
              "--server=" + to.getHostString(),
              "--port=" + to.getPort(),
              "--tag=app",
              "the disk is full");
    }

    String sent = direct.receiveFrom(null);
    assertThat(sent).startsWith("<13>1 ").endsWith("the disk is full");
    receivers.forEach(receiver -> receiver.expect(sent));
  }

  /** Only the agent can reach the receivers on the node, so TC must hand it each publish too. */
  @ParameterizedTest
  @CsvSource({"V4, on", "V4, off", "V6, on"})
  void allFramingsMixOnOneTopicBetweenTheKernelAndTheAgent(Ip ip, String offload) {
    UdpClient rawFar = client(newHost(), ip);
    UdpClient rawNear = client(node, ip);
    startAgent(
        "", Yaml.topic("logs", "port: 514, channel: 9"), raw("a", rawFar), raw("b", rawNear));
    LanHost receiving = newHost();
    List<UdpClient> named =
        List.of(client(receiving, ip).subscribe("logs"), client(node, ip).subscribe("logs"));
    List<UdpClient> numbered =
        List.of(client(receiving, ip).subscribe("@9"), client(node, ip).subscribe("@9"));
    UdpClient publisher = client(host, ip);
    host.host().run("ethtool", "-K", "eth0", "tx", offload);
    // Without XDP on the way, the skb keeps its offloaded checksum.
    reconfigure(
        "dataPath: TC",
        Yaml.topic("logs", "port: 514, channel: 9"),
        raw("a", rawFar),
        raw("b", rawNear));
    lan.host().run("ethtool", "-K", "port1", "gro", "off");

    int published = 0;
    for (String message : List.of("", "odd", "even", "PUBLISH other m", "x".repeat(1401))) {
      for (String head : List.of("", "PUBLISH logs ", "PUBLISH @9 ")) {
        publisher.sendTo(head.isEmpty() ? node.port(ip, 514) : node.brokerPort(ip), head + message);
        List.of(rawFar, rawNear).forEach(each -> each.expect(message));
        named.forEach(each -> each.expect("PUBLISH logs " + message));
        numbered.forEach(each -> each.expect("PUBLISH @9 " + message));
        published++;
      }
    }

    long each = 3L * published;
    eventually(() -> assertThat(List.of(copies("TC"), copies("Socket"))).containsOnly(each));
    List.of(receiving, node).forEach(LanFixture::assertNoChecksumErrors);
  }

  @Test
  void whatOutgrowsTheMtuTakesTheSocketPathAndWhatOutgrowsUdpIsCounted() {
    UdpClient raw = client(host);
    startAgent("", Yaml.topic("logs", "port: 514"), raw("a", raw));
    UdpClient framed = client(host).subscribe("logs");
    UdpClient publisher = client(host);

    for (String message : List.of("x".repeat(1472), "y".repeat(9000))) {
      publisher.sendTo(node.port(514), message);
      raw.expect(message);
      framed.expect("PUBLISH logs " + message);
    }
    publisher.sendTo(node.port(514), "z".repeat(65_507));

    raw.expect("z".repeat(65_507));
    eventually(() -> assertThat(agent.drops("socket_transmit")).isEqualTo(1));
    eventually(() -> assertThat(copies("Socket")).isEqualTo(5));
  }

  @Test
  void aPortComesAndGoesLiveAndOneThatIsInUseIsNeverTaken() {
    startAgent("");
    UdpClient subscriber = client(host).subscribe("#");
    UdpClient publisher = client(host);
    UdpClient owner = lab.own(new UdpClient(node, node.port(8125), publisher.local()));

    String[] resources = {
      Yaml.topic("taken", "port: 8125"),
      Yaml.topic("free", "port: 8126"),
      Yaml.topic("late", "port: 8126"),
      Yaml.topic("own", "port: 49152"),
      Yaml.subscriber("owner", "t", owner.address())
    };
    reconfigure("", resources);
    assertThat(agent.process().output())
        .contains(
            "Topic default/taken is refused: UDP port 8125 is in use on the node",
            "Topic default/late is refused: the older Topic default/free has the port",
            "Topic default/own is refused: UDP port 49152 is the broker's own");
    publisher.sendTo(node.port(8125), "the owner's");
    owner.expect("the owner's");
    publisher.send("PUBLISH t m");
    subscriber.expect("PUBLISH t m");
    assertThat(owner.receiveFrom(node.brokerPort(Ip.V4))).isEqualTo("PUBLISH t m");
    publisher.sendTo(node.port(8126), "1");
    subscriber.expect("PUBLISH free 1");
    assertThat(copies("XDP")).isEqualTo(1);

    // The owner restarts, and a change has the agent try the port meanwhile.
    owner.close();
    reconfigure("", String.join("", resources), Yaml.topic("more", ""));
    new UdpClient(node, node.port(8125), publisher.local()).close();

    eventually(
        () -> {
          publisher.sendTo(node.port(8125), "2");
          assertThat(subscriber.drain(50)).contains("PUBLISH taken 2");
        });

    reconfigure("", Yaml.topic("late", "port: 8126"));
    UdpClient next = lab.own(new UdpClient(node, node.port(8125), publisher.local()));
    publisher.sendTo(node.port(8125), "3");
    publisher.sendTo(node.port(8126), "4");
    next.expect("3");
    subscriber.expect("PUBLISH late 4");
  }

  @Test
  void portsBeyondTheLimitAreRefusedYoungestFirst() {
    startAgent(
        "",
        IntStream.rangeClosed(1, 129)
            .mapToObj(i -> Yaml.topic("t" + i, "port: " + (9000 - i)))
            .toArray(String[]::new));
    UdpClient subscriber = client(host).subscribe("#");

    assertThat(agent.process().output())
        .containsOnlyOnce("is refused")
        .contains("Topic default/t129 is refused: a broker has at most 128 raw ports");
    client(node).sendTo(node.port(9000 - 128), "m");
    subscriber.expect("PUBLISH t128 m");
  }
}
