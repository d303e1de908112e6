package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks that the wire protocol is the same on every path. */
@ParameterizedClass
@ValueSource(strings = {"XDP", "TC", "Socket"})
class ProtocolTest extends LanFixture {
  @Parameter String path;
  private LanHost host;

  @BeforeEach
  void addHost() {
    host = newHost();
  }

  private void start(String more, String... documents) {
    startAgent("dataPath: " + path + ", " + more, documents);
  }

  @Test
  void aClientRegistersSubscribesAndUnsubscribes() {
    start("");
    UdpClient publisher = client(host);
    UdpClient subscriber = client(host);
    assertThat(publisher.ask("REGISTER a/b")).isEqualTo("REGACK a/b");
    assertThat(publisher.row("a/b")).isEqualTo("0 " + path + " 0");
    assertThat(subscriber.ask("SUBSCRIBE a/b\r\n")).isEqualTo("SUBACK a/b");
    subscriber.subscribe("a/b");
    deliver(publisher, "PUBLISH a/b once", List.of(subscriber), Map.of(path, 1));

    assertThat(subscriber.ask("UNSUBSCRIBE a/b\n")).isEqualTo("UNSUBACK a/b");
    publisher.send("PUBLISH a/b unheard");
    publisher.send("PUBLISH unknown unheard");
    eventually(() -> assertThat(agent.drops("no_subscribers")).isEqualTo(2));
    assertThat(subscriber.ask("UNSUBSCRIBE never")).isEqualTo("UNSUBACK never");
    deliver(
        publisher,
        "PUBLISH unknown heard",
        List.of(subscriber.subscribe("unknown")),
        Map.of(path, 1));
  }

  @Test
  void copiesComeFromThePortThatWasSubscribedAt() {
    start("portCount: 3");
    InetSocketAddress third = new InetSocketAddress(node.brokerPort(Ip.V4).getAddress(), 49154);
    List<UdpClient> subscribers =
        List.of(
            client(host).subscribe("t"),
            lab.own(new UdpClient(host, new InetSocketAddress(0), third)).subscribe("t"));
    client(host).sendTo(new InetSocketAddress(third.getAddress(), 49153), "PUBLISH t m");
    subscribers.forEach(subscriber -> subscriber.expect("PUBLISH t m"));
    eventually(() -> assertThat(copies(path)).isEqualTo(2));
  }

  @Test
  void aLeaseLapsesUnlessRenewedOrMadeLasting() {
    start("");
    List<UdpClient> clients = List.of(client(host), client(host), client(host));
    clients.forEach(each -> assertThat(each.ask("SUBSCRIBE t lease=2")).isEqualTo("SUBACK t"));
    assertThat(clients.get(0).ask("SUBSCRIBE t lease=600")).isEqualTo("SUBACK t");
    clients.get(1).subscribe("t");
    UdpClient publisher = client(host);
    awaitPath(publisher, "t", 2, path);
    deliver(publisher, "PUBLISH t m", clients.subList(0, 2), Map.of(path, 2));
    clients.get(2).expect();
    assertThat(agent.metric("kerncast_evictions_total{reason=\"lease_expired\"}")).isEqualTo(1);
  }

  @Test
  void aReceiverThatIsGoneIsEvictedUnlessItIsDeclared() {
    UdpClient declared = client(host);
    start("", Yaml.subscriber("s", "t", declared.address()));
    UdpClient publisher = client(host);
    UdpClient lasting = client(host).subscribe("t");
    // Only now, or one of the two above could get its port, and then no ICMP error would come.
    declared.close();
    for (Ip ip : Ip.values()) {
      client(newHost(), ip).subscribe("t").subscribe("u").close();
    }
    deliver(publisher, "PUBLISH t m", List.of(lasting));
    awaitPath(publisher, "t", 2, path);
    assertThat(publisher.row("u")).isEmpty();
    assertThat(agent.metric("kerncast_evictions_total{reason=\"receiver_gone\"}")).isEqualTo(4);
    eventually(() -> assertThat(agent.drops("port_closed")).isEqualTo(3));
  }

  @Test
  void anEndpointThatIsDeclaredAndSubscribedGetsOneCopyUntilBothEnd() {
    UdpClient both = client(host);
    start("", Yaml.subscriber("a", "t", both.address()), Yaml.subscriber("b", "t", both.address()));
    UdpClient publisher = client(host);
    deliver(publisher, "PUBLISH t 1", List.of(both.subscribe("t")), Map.of(path, 1));
    assertThat(both.ask("UNSUBSCRIBE t")).isEqualTo("UNSUBACK t");
    deliver(publisher, "PUBLISH t 2", List.of(both), Map.of(path, 1));
    reconfigure("dataPath: " + path);
    assertThat(publisher.row("t")).isEmpty();
  }

  @Test
  void eachLimitIsRefusedByNameAndFreedCapacityGoesToADeclaredSubscriber() {
    String limits = "limits: {topics: 2, subscribersPerTopic: 2, subscriptions: 3}";
    start(limits);
    List<UdpClient> onA = subscribers(2, List.of(host), Ip.V4, "a");
    UdpClient other = client(host);
    assertThat(other.ask("SUBSCRIBE a"))
        .isEqualTo("ERROR limit limits.subscribersPerTopic (2) is reached");
    other.subscribe("b");
    assertThat(other.ask("REGISTER c")).isEqualTo("ERROR limit limits.topics (2) is reached");
    assertThat(onA.get(0).ask("SUBSCRIBE b"))
        .isEqualTo("ERROR limit limits.subscriptions (3) is reached");
    onA.get(0).subscribe("a");

    UdpClient declared = client(host);
    reconfigure(
        "dataPath: " + path + ", " + limits, Yaml.subscriber("late", "a", declared.address()));
    assertThat(agent.process().output())
        .contains("Subscriber default/late is refused: limits.subscriptions (3) is reached");
    deliver(other, "PUBLISH a 1", onA, Map.of(path, 2));
    assertThat(onA.get(0).ask("UNSUBSCRIBE a")).isEqualTo("UNSUBACK a");
    awaitPath(other, "a", 2, path);
    deliver(other, "PUBLISH a 2", List.of(onA.get(1), declared), Map.of(path, 2));
  }

  @Test
  void aRefusedSourceGetsNoAnswerAndCausesNoCopy() {
    LanHost stranger = newHost();
    start("access: {sources: [" + host.address() + "/32, " + stranger.address() + "/32]}");
    UdpClient subscriber = client(host).subscribe("t");
    UdpClient refused = client(stranger).subscribe("t");
    reconfigure(
        "dataPath: " + path + ", access: {sources: [" + host.address() + "/32]}",
        Yaml.subscriber("s", "t", refused.address()));
    assertThat(agent.process().output())
        .contains(refused.address() + " is outside the broker's access.sources");

    List.of("PUBLISH t m", "SUBSCRIBE t", "rubbish", "PUBLISH t " + "x".repeat(3000))
        .forEach(refused::send);
    client(host, Ip.V6).send("PUBLISH t m");
    eventually(() -> assertThat(agent.drops("source_refused")).isEqualTo(5));
    deliver(client(host), "PUBLISH t allowed", List.of(subscriber), Map.of(path, 1));
    refused.expect();
  }

  @Test
  void aMalformedDatagramGetsItsCauseAndDisturbsNothing() {
    start("");
    UdpClient subscriber = client(host).subscribe("t");
    UdpClient client = client(host);
    assertThat(client.ask("HELLO")).startsWith("ERROR malformed expected PUBLISH, SUBSCRIBE");
    assertThat(client.ask("")).startsWith("ERROR malformed");
    assertThat(client.ask("PUBLISH t\n"))
        .isEqualTo("ERROR topic the topic holds a space or a control character");
    assertThat(client.ask("SUBSCRIBE \u00ff")).isEqualTo("ERROR topic the topic is not UTF-8");
    assertThat(client.ask("SUBSCRIBE t lease=soon")).startsWith("ERROR malformed lease must be");

    List.of("ERROR malformed x", "SUBACK t", "PEER ADD t").forEach(client::send);
    assertThat(client.ask("REGISTER t")).as("no answer to a reply").isEqualTo("REGACK t");
    long start = System.nanoTime();
    for (int i = 0; i < 1000; i++) {
      client.send("rubbish");
    }
    client.send("REGISTER t");
    long errors = Stream.generate(client::receive).takeWhile(e -> !e.equals("REGACK t")).count();
    // A source gets 100 errors in each second of the clock, and the flood may span a change of it.
    long seconds = Duration.ofNanos(System.nanoTime() - start).toSeconds() + 2;
    assertThat(errors).isBetween(90L, 100 * seconds);
    assertThat(agent.drops("malformed")).isEqualTo(1007);
    assertThat(agent.drops("peer_refused")).isEqualTo(1);
    deliver(client, "PUBLISH t m", List.of(subscriber), Map.of(path, 1));
  }
}
