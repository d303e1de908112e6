package io.kerncast.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.CommandFixture;
import io.kerncast.e2e.fixtures.GroupManifests;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Yaml;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Checks what {@code kerncast topics} says of each topic's path, traffic and subscribers. */
class TopicsTest extends CommandFixture {
  @Test
  void eachTopicSaysWhyItIsNotOnXdpAndThatIsThePathItTakes() {
    LanHost host = newHost();
    LanHost slow = behind(node, "eth1", 1);
    LanHost fast = behind(node, "eth2", 2);
    fast.host().acceptXdpFrames("eth0");
    node.host()
        .run(
            "nft",
            "add table ip t; add chain ip t pre { type nat hook prerouting priority -100; }; add rule ip t pre ip daddr 10.96.0.9 dnat to "
                + node.address());
    host.routeVia(node);
    startAgent(
        "", GroupManifests.of("spread", "topic: spread", List.of(client(host), client(fast))));
    UdpClient publisher = client(host);
    Map<String, List<UdpClient>> subscribers =
        Map.of(
            "fast", subscribers(2, List.of(host), Ip.V4, "fast"),
            "device", subscribers(2, List.of(host, slow), Ip.V4, "device"),
            "local", subscribers(2, List.of(host, node), Ip.V4, "local"),
            "mixed",
                List.of(client(host).subscribe("mixed"), client(host, Ip.V6).subscribe("mixed")),
            "wide", subscribers(300, List.of(host), Ip.V4, "wide"));
    InetSocketAddress service =
        new InetSocketAddress(InetAddress.ofLiteral("10.96.0.9"), Agent.DEFAULT_PORT);
    lab.own(new UdpClient(host, host.port(0), service)).subscribe("nat");
    awaitPath(publisher, "spread", 2, "TC");
    deliver(publisher, "PUBLISH fast m", subscribers.get("fast"), Map.of("XDP", 2));
    deliver(publisher, "PUBLISH device m", subscribers.get("device"), Map.of("TC", 2));
    deliver(publisher, "PUBLISH local m", subscribers.get("local"), Map.of("TC", 1, "Socket", 1));
    deliver(publisher, "PUBLISH mixed m", subscribers.get("mixed"), Map.of("TC", 1, "Socket", 1));

    assertThat(squeezed(kerncast(host, "topics", "--broker", node.address(), "--interval=0")))
        .isEqualTo(
            """
            TOPIC SUBSCRIBERS PATH PEERS PUBLISHES/S COPIES/S DROPS/S DROPS WHY
            device 2 TC 0 - - - 0 device
            fast 2 XDP 0 - - - 0 -
            local 2 Socket 0 - - - 0 local
            mixed 2 Socket 0 - - - 0 ip_version
            nat 1 Socket 0 - - - 0 nat
            spread 2 TC 0 - - - 0 group
            wide 300 TC 0 - - - 0 wide
            """);
    UdpClient own = loopbackClient();
    for (int i = 0; i < 2; i++) {
      deliver(publisher, "PUBLISH wide m", subscribers.get("wide"), Map.of("TC", 300));
    }
    assertThat(explain(own, "wide"))
        .contains("count publishes 2\ncount copies 600\n", "why wide (300)")
        .doesNotContain("why publisher");
    assertThat(explain(own, "device"))
        .contains(
            "why device (1): ",
            "eth1 uses TC: the veth's peer has neither GRO nor XDP",
            "subscriber " + subscribers.get("device").get(0).address() + " client TC\n",
            "subscriber " + subscribers.get("device").get(1).address() + " client TC device\n");

    slow.host().acceptXdpFrames("eth0");
    eventually(() -> assertThat(explain(own, "device")).contains("path XDP").doesNotContain("why"));
    reconfigure("dataPath: Socket");
    assertThat(explain(own, "fast")).contains("path Socket", "why node (2)", "dataPath is Socket");
  }

  @Test
  void aTopicsCountsAreExactOverAllPathsAndOutlastChangesOfRulesAndLimits() {
    LanHost host = newHost();
    startAgent("", Yaml.topic("t", ""));
    UdpClient publisher = client(host);
    publisher.send("PUBLISH t for nobody");
    List<UdpClient> subscribers = subscribers(3, List.of(host), Ip.V4, "t");
    deliver(publisher, "PUBLISH t m", subscribers, Map.of("XDP", 3));
    deliver(publisher, "PUBLISH t " + "x".repeat(3000), subscribers, Map.of("Socket", 3));
    UdpClient local = client(node).subscribe("t");
    deliver(publisher, "PUBLISH t m", subscribers, Map.of("TC", 3, "Socket", 1));
    local.expect("PUBLISH t m");
    assertCounts(4, 10, 1);

    reconfigure("", Yaml.topic("t", "allowPublish: [10.9.0.0/16]"));
    publisher.send("PUBLISH t refused in the kernel");
    publisher.send("PUBLISH t refused by the agent " + "x".repeat(3000));
    assertCounts(6, 10, 3);
    reconfigure("limits: {topics: 99}", Yaml.topic("t", ""));
    deliver(publisher, "PUBLISH t m", subscribers, Map.of("TC", 3, "Socket", 1));
    assertCounts(7, 14, 3);
  }

  private void assertCounts(int publishes, int copies, int drops) {
    eventually(
        () ->
            assertThat(List.of("publishes", "copies", "drops"))
                .map(name -> (int) agent.metric("kerncast_topic_" + name + "_total{topic=\"t\"}"))
                .containsExactly(publishes, copies, drops));
    assertThat(explain(client(node), "t"))
        .contains(
            "count publishes %d\ncount copies %d\ncount drops %d\n"
                .formatted(publishes, copies, drops));
  }

  @Test
  void ratesAreMeasuredAndAPublisherThatMissesTheHookIsNamed() {
    LanHost host = newHost();
    startAgent("");
    subscribers(4, List.of(host), Ip.V4, "small");
    client(host).subscribe("large");
    keepSending(client(host), "PUBLISH small m", "PUBLISH large " + "x".repeat(2000));
    awaitPath(client(host), "large", 1, "Socket");
    List<String> lines =
        squeezed(kerncast(host, "topics", "--broker", node.address())).lines().toList();
    assertThat(lines.get(1)).startsWith("large 1 Socket 0 ").endsWith(" 0 0 publisher");
    String[] small = lines.get(2).split(" ", -1);
    double publishes = Double.parseDouble(small[4]);
    // 50 are sent in a second, by a thread that a busy machine may hold up.
    assertThat(publishes).isBetween(10.0, 250.0);
    assertThat(Double.parseDouble(small[5]) / publishes).isBetween(3.5, 4.5);
    assertThat(small[8]).isEqualTo("-");
    assertThat(kerncast(host, "topics", "--interval", "-1").awaitExit()).isEqualTo(2);
  }

  @Test
  void onlyTheNodeItselfIsShownAddressesAndOthersGetNoMoreThanTheySent() {
    LanHost host = newHost();
    LanHost far = newHost();
    List<String> addresses =
        IntStream.range(0, 2000).mapToObj(i -> far.address() + ":" + (10_000 + i)).toList();
    startAgent(
        "limits: {subscribersPerTopic: 4096}",
        Yaml.topic("t", "allowSubscribe: [" + far.onlyThis(Ip.V4) + "]"),
        Yaml.subscriber("barred", "t", "10.77.0.99:9000"),
        IntStream.range(0, addresses.size())
            .mapToObj(i -> Yaml.subscriber("s" + i, "t", addresses.get(i)))
            .collect(Collectors.joining()));
    assertThat(
            squeezed(kerncast(node, "topics", "t", "--interval=0"))
                .lines()
                .filter(line -> line.startsWith("subscriber "))
                .map(line -> line.split(" ", -1)[1]))
        .as("over several pages")
        .hasSize(2001)
        .containsAll(addresses);

    // The node's own address is no proof: NAT gives it to others.
    for (UdpClient asker : List.of(client(host), client(node))) {
      for (String request :
          List.of("EXPLAIN topic=t", "EXPLAIN topic=#", "EXPLAIN", "TOPICS with=traffic")) {
        assertThat(asker.ask(request + " pad=" + "-".repeat(1400)))
            .matches("(?s)\\w+ end.*")
            .doesNotContain(far.address(), "10.77.0.99");
        assertThat(28 + asker.ask(request).length())
            .isLessThanOrEqualTo(3 * (28 + request.length()));
      }
      assertThat(explain(asker, "t"))
          .contains("2000 here", "barred (1)", "is refused (AddressRefused)");
    }
    assertThat(explain(client(host), "never/used")).contains("nobody subscribes");
    assertThat(agent.metric("kerncast_topics_learned")).as("asking adds no topic").isZero();
  }
}
