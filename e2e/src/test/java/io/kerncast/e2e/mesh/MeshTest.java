package io.kerncast.e2e.mesh;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.MeshFixture;
import io.kerncast.e2e.fixtures.NumberedPublisher;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Lab;
import io.kerncast.lab.Yaml;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.stream.IntStream;
import org.awaitility.Awaitility;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Checks that several agents act as one broker. */
class MeshTest extends MeshFixture {
  @ParameterizedTest
  @CsvSource({"XDP, xdp, V4", "TC, tc, V6", "Socket, socket, V4"})
  void aPublishCrossesOnceToEachInterestedNodeAndToNoOther(
      String dataPath, String path, Ip version) {
    ip = version;
    startMesh(4, "dataPath: " + dataPath);
    UdpClient leaving = at(2).subscribe("t");
    List<UdpClient> staying =
        List.of(at(0).subscribe("t"), at(1).subscribe("t"), at(1).subscribe("t"));
    UdpClient publisher = at(0);
    deliver(publisher, "PUBLISH t 1", staying);
    leaving.expect("PUBLISH t 1");
    assertCopies(path, 1 + 2, 2, 1, 0);
    assertThat(agents.get(3).publishes(path) + agents.get(3).drops("no_subscribers")).isZero();

    assertThat(leaving.ask("UNSUBSCRIBE t")).isEqualTo("UNSUBACK t");
    eventually(() -> assertThat(publisher.row("t")).isEqualTo("1 " + dataPath + " 1"));
    deliver(publisher, "PUBLISH t 2", staying);
    assertCopies(path, 3 + 2, 4, 1, 0);
  }

  @Test
  void sixteenAgentsEachDeliverEveryOthersPublishOnce() {
    startMesh(16, "");
    List<UdpClient> everywhere =
        IntStream.range(0, 16).mapToObj(i -> at(i).subscribe("all")).toList();
    List<UdpClient> own =
        IntStream.range(0, 16).mapToObj(i -> at(i).subscribe("only/" + i)).toList();
    agents.forEach(each -> each.process().signal("STOP"));
    for (int from = 0; from < 16; from++) {
      UdpClient publisher = at(from);
      deliver(publisher, "PUBLISH all from " + from, everywhere);
      for (int to = 0; to < 16; to++) {
        deliver(publisher, "PUBLISH only/" + to + " from " + from, List.of(own.get(to)));
      }
    }
    agents.forEach(each -> each.process().signal("CONT"));
    everywhere.forEach(UdpClient::expect);
    // For each of the two kinds of topic: 15 copies to peers, and 16 to its own subscriber.
    assertThat(agents).allSatisfy(each -> assertThat(each.copies("xdp")).isEqualTo(2 * (15 + 16)));
  }

  @Test
  void theFirstPublishAfterASubackArrivesFromAnyNode() {
    startMesh(3, "");
    UdpClient subscriber = at(2);
    List<UdpClient> publishers = List.of(at(0), at(1));
    for (int i = 0; i < 200; i++) {
      deliver(
          publishers.get(i % 2), "PUBLISH t" + i + " m", List.of(subscriber.subscribe("t" + i)));
    }
  }

  @Test
  void anAddressIsServedOnceByTheNodeThatGetsThePublish() {
    host = newHost();
    UdpClient declared = client(host);
    startMesh(2, "", Yaml.subscriber("s", "t", declared.address()));
    UdpClient remote = at(1).subscribe("t");
    declared.sendTo(nodes.get(1).brokerPort(ip), "SUBSCRIBE t");
    assertThat(declared.receiveFrom(nodes.get(1).brokerPort(ip))).isEqualTo("SUBACK t");
    deliver(at(0), "PUBLISH t m", List.of(declared, remote));
    declared.expect();
  }

  @Test
  void killingEitherEndUnderTrafficLosesNothing() {
    startMesh(2, "");
    List<UdpClient> subscribers = List.of(at(0).subscribe("t"), at(1).subscribe("t"));
    long sent =
        1L
            + NumberedPublisher.flowThrough(
                at(0),
                "t",
                subscribers,
                () -> {
                  List.of(0, 1, 0, 1).forEach(this::restart);
                  agents.forEach(each -> each.awaitPeers(1));
                });
    assertThat(agents)
        .map(each -> each.copies("xdp") + each.copies("tc"))
        .containsExactly(2 * sent, sent);
  }

  @Test
  void whatChangedDuringAPartitionIsInEffectWithinFiveSecondsOfItsEnd() {
    startMesh(2, "");
    UdpClient subscriber = at(1).subscribe("kept").subscribe("dropped");
    UdpClient publisher = at(0);
    String between =
        "ip saddr { "
            + nodes.get(0).address()
            + ", "
            + nodes.get(1).address()
            + " } ip daddr { "
            + nodes.get(0).address()
            + ", "
            + nodes.get(1).address()
            + " }";
    lan.host()
        .run(
            "nft",
            "add table bridge t; add chain bridge t f { type filter hook forward priority 0; }; add rule bridge t f "
                + between
                + " drop");
    agents.forEach(each -> each.awaitPeers(0));
    assertThat(subscriber.subscribe("added").ask("UNSUBSCRIBE dropped"))
        .isEqualTo("UNSUBACK dropped");
    assertThat(publisher.row("added")).isEmpty();

    lan.host().run("nft", "flush", "ruleset");
    Awaitility.await()
        .atMost(Duration.ofSeconds(5))
        .until(() -> !publisher.row("added").isEmpty() && publisher.row("dropped").isEmpty());
    deliver(publisher, "PUBLISH kept m", List.of(subscriber));
    deliver(publisher, "PUBLISH added m", List.of(subscriber));
  }

  @Test
  void aNodeThatLostItsStateIsToldEverythingAgainAndOneThatLeftGetsNothing() {
    startMesh(2, "");
    UdpClient subscriber = at(1);
    IntStream.range(0, 500).forEach(i -> subscriber.subscribe("some/long/topic/" + i));
    agents.get(0).process().close();
    node.host().run(Lab.kerncast(), "cleanup");
    restart(0);
    eventually(() -> assertThat(agents.get(0).metric("kerncast_subscriptions")).isEqualTo(500));
    deliver(at(0), "PUBLISH some/long/topic/499 m", List.of(subscriber));

    nodes.removeLast();
    restart(0);
    assertThat(agents.get(0).metric("kerncast_subscriptions")).isZero();
  }

  @Test
  void aNodeThatNoLongerKnowsAPeerHasItStopSending() {
    startMesh(2, "");
    at(0).subscribe("t");
    assertThat(agents.get(1).metric("kerncast_subscriptions")).isEqualTo(1);
    nodes.removeLast();
    restart(0);
    agents.get(1).process().awaitOutput("Peer 10.77.0.1 does not know this node");
    eventually(() -> assertThat(agents.get(1).metric("kerncast_subscriptions")).isZero());
  }

  @Test
  void onlyAKnownPeersBrokerPortMayUseTheMesh() {
    startMesh(2, "");
    InetSocketAddress broker = node.brokerPort(ip);
    InetSocketAddress itsPort = host.brokerPort(ip);
    lab.own(new UdpClient(host, itsPort, broker)).send("PEER ADD t");
    client(nodes.get(1)).send("PEER ADD t");
    eventually(() -> assertThat(agents.get(0).drops("peer_refused")).isEqualTo(2));
    assertThat(agents.get(0).metric("kerncast_subscriptions")).isZero();
  }
}
