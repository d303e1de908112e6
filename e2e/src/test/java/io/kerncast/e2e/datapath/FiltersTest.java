package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Yaml;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks how topics that only a filter matches are learned by the kernel, and evicted. */
class FiltersTest extends LanFixture {
  private LanHost host;

  @BeforeEach
  void addHost() {
    host = newHost();
  }

  @ParameterizedTest
  @ValueSource(strings = {"XDP", "TC"})
  void theFirstMessageToANewNameIsDeliveredAndTheRestNeedNoAgent(String path) {
    startAgent("dataPath: " + path);
    UdpClient publisher = client(host);
    UdpClient overlapping = client(host).subscribe("a/#").subscribe("+/b/+/d/+").subscribe("#");
    UdpClient below = client(host).subscribe("a/b/#");
    UdpClient beside = client(host).subscribe("a/+");
    List<UdpClient> reached = List.of(overlapping, below);
    deliver(publisher, "PUBLISH a/b/c/d/e first", reached, Map.of("Socket", 2));
    awaitPath(publisher, "a/b/c/d/e", 2, path);
    assertThat(publisher.row("a/#")).isEqualTo("1 - 0");
    deliver(publisher, "PUBLISH a/b/c/d/e second", reached, Map.of(path, 2));

    UdpClient late = client(host).subscribe("+/+/c/#");
    agent.process().signal("STOP");
    deliver(publisher, "PUBLISH a/b/c/d/e third", List.of(overlapping, below, late));
    beside.expect();
  }

  @Test
  void endlessNamesAreAllDeliveredAndEvictNeitherDeclaredNorBusyTopics() {
    startAgent("limits: {topics: 8}", Yaml.topic("declared", ""));
    UdpClient publisher = client(host);
    List<UdpClient> all = List.of(client(host).subscribe("#"));
    deliver(publisher, "PUBLISH busy 0", all);

    for (int batch = 0; batch < 50; batch++) {
      int first = batch * 100;
      List<String> flood =
          IntStream.range(first, first + 100).mapToObj(i -> "PUBLISH new/" + i + " m").toList();
      flood.forEach(publisher::send);
      all.getFirst().expect(flood.toArray(String[]::new));
      deliver(publisher, "PUBLISH busy m", all);
    }

    eventually(() -> assertThat(copies("Socket")).as("the first of each name").isEqualTo(5001));
    assertThat(agent.metric("kerncast_topics_learned")).isEqualTo(1024 + 8 - 2);
    deliver(publisher, "PUBLISH declared m", all, Map.of("XDP", 1));
    deliver(publisher, "PUBLISH new/0 m", all, Map.of("Socket", 1));
    UdpClient another = client(host).subscribe("other");
    deliver(publisher, "PUBLISH other m", List.of(all.getFirst(), another), Map.of("XDP", 2));
  }

  @Test
  void filtersThatMultiplyBeyondTheLimitStillDeliverAndAreListed() {
    startAgent("limits: {subscriptions: 12}");
    UdpClient publisher = client(host);
    List<UdpClient> everything = subscribers(4, List.of(host), LanHost.Ip.V4, "#");
    List<UdpClient> single =
        IntStream.range(0, 4).mapToObj(i -> client(host).subscribe("t" + i)).toList();

    for (int i = 0; i < 4; i++) {
      deliver(publisher, "PUBLISH t" + i + " m", everything, Map.of(i < 2 ? "XDP" : "Socket", 5));
      single.get(i).expect("PUBLISH t" + i + " m");
    }
    assertThat(publisher.row("t3")).isEqualTo("5 Socket 0");
  }

  @Test
  void manyFiltersThatAllMatchManyNamesFitASmallHeap() {
    manifest = lab.file(Yaml.broker("limits: {subscriptions: 10000}"));
    agent =
        Agent.launch(node.host(), List.of("env", "KERNCAST_JAVA_OPTS=-Xmx64m"), manifest)
            .awaitReady();
    UdpClient greedy = client(host);
    for (int pattern = 0; pattern < 1024; pattern++) {
      String bits = Integer.toBinaryString(1024 + pattern).substring(1);
      greedy.subscribe(bits.replace("0", "a/").replace("1", "+/") + "#");
    }
    String stem = "a/".repeat(10);
    IntStream.range(0, 2000).forEach(i -> greedy.subscribe(stem + i));

    deliver(client(host), "PUBLISH " + stem + "0 m", List.of(greedy), Map.of("XDP", 1));
    deliver(client(host), "PUBLISH " + stem + "1999 m", List.of(greedy), Map.of("Socket", 1));
  }

  @Test
  void clientsThatHaveFilledTheTableDoNotKeepResourcesOut() {
    String limits = "limits: {topics: 2}";
    startAgent(limits);
    UdpClient client = client(host).subscribe("#");
    assertThat(client.ask("REGISTER x")).isEqualTo("REGACK x");

    reconfigure(limits, Yaml.topic("a", ""), Yaml.topic("b", ""), Yaml.topic("c", ""));

    assertThat(agent.process().output())
        .containsOnlyOnce("is refused")
        .contains("Topic default/c is refused: limits.topics (2) is reached");
    deliver(client(host), "PUBLISH b m", List.of(client), Map.of("XDP", 1));
  }

  @Test
  void filtersChannelsAndBridgesOutliveTheAgent() {
    startAgent("", Yaml.topic("t", "channel: 7"));
    UdpClient publisher = client(host);
    UdpClient filter = client(host).subscribe("+");
    UdpClient channel = client(host).subscribe("@7");
    UdpClient bridge = client(host);
    assertThat(bridge.ask("SUBSCRIBE # role=bridge")).isEqualTo("SUBACK #");

    agent.process().close();
    agent = Agent.start(node.host(), manifest);

    List.of("PUBLISH t 1", "DELIVER @7 2", "FORWARD t 3").forEach(publisher::send);
    assertThat(filter.drain(200)).containsExactlyInAnyOrder("PUBLISH t 1", "PUBLISH t 2");
    assertThat(channel.drain(1)).containsExactlyInAnyOrder("PUBLISH @7 1", "PUBLISH @7 2");
    assertThat(bridge.drain(1)).containsExactlyInAnyOrder("PUBLISH t 1", "FORWARD t 3");
    assertThat(copies("Socket")).isZero();
    assertThat(publisher.ask("CHANNEL t")).isEqualTo("CHANNELACK t 7");
  }

  @Test
  void overlappingLeasesLapseInTheKernelWhenTheAgentIsGone() {
    startAgent("");
    UdpClient publisher = client(host);
    UdpClient lasting = client(host).subscribe("t");
    UdpClient leased = client(host);
    assertThat(leased.ask("SUBSCRIBE t lease=3")).isEqualTo("SUBACK t");
    assertThat(leased.ask("SUBSCRIBE # lease=2")).isEqualTo("SUBACK #");
    agent.process().signal("STOP");
    deliver(publisher, "PUBLISH t early", List.of(lasting, leased));

    eventually(
        () -> {
          deliver(publisher, "PUBLISH t late", List.of(lasting));
          assertThat(leased.drain(20)).isEmpty();
        });
  }
}
