package io.kerncast.e2e.cli;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.CommandFixture;
import io.kerncast.e2e.fixtures.GroupManifests;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import io.kerncast.lab.Yaml;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

/**
 * Why does my subscriber get nothing? Each common cause is set up for real, and one command must
 * name it, in words that docs/troubleshooting.md lists.
 */
class TroubleshootingTest extends CommandFixture {
  private final List<UdpClient> starved = new ArrayList<>();

  private static void assertNames(ChildProcess command, String clue, String... more)
      throws IOException {
    assertThat(squeezed(command)).contains(clue);
    List.of(more).forEach(text -> assertThat(squeezed(command)).contains(text));
    assertThat(Files.readString(Path.of("docs/troubleshooting.md"))).contains("`" + clue + "`");
  }

  private ChildProcess topic(String name) {
    return kerncast(node, "topics", name, "--interval", "0");
  }

  private UdpClient starving(LanHost on, String subscription) {
    UdpClient client = client(on);
    assertThat(client.ask("SUBSCRIBE " + subscription)).startsWith("SUBACK");
    starved.add(client);
    return client;
  }

  @Test
  void topicsNamesEachCauseThatLiesInOneTopic() throws IOException {
    LanHost host = newHost();
    LanHost outsider = newHost();
    hurryNeighbours();
    startAgent(
        "",
        Yaml.topic("guarded", "allowPublish: [10.9.0.0/16]"),
        Yaml.topic("secret", "allowSubscribe: [" + host.onlyThis(LanHost.Ip.V4) + "]"),
        Yaml.topic("slow", "rateLimit: {messagesPerSecond: 1, burst: 1}"),
        GroupManifests.of("idle", "topic: idle", List.of(client(host)))
            .replace("targetRef", "conditions: {ready: false}, targetRef"),
        Yaml.subscriber("dead", "dead", "10.77.0.200:9000"),
        Yaml.subscriber("astray", "astray", "10.99.0.1:9000"),
        Yaml.subscriber("foreign", "foreign", "192.0.2.7:9000"),
        Yaml.subscriber("deaf", "deaf", host.address() + ":9"));
    starving(host, "market/prices");
    starving(host, "sensors/+");
    starving(host, "guarded");
    starving(outsider, "secret/#");
    starving(host, "lapsed lease=1");
    client(host).subscribe("slow");
    client(host).subscribe("closed").close();
    eventually(
        () ->
            assertThat(agent.metric("kerncast_evictions_total{reason=\"lease_expired\"}")).isOne());
    UdpClient publisher = client(host);
    keepSending(
        publisher,
        List.of(
                "market/price",
                "sensors/a/b",
                "guarded",
                "secret",
                "slow",
                "lapsed",
                "closed",
                "dead",
                "astray",
                "foreign",
                "deaf")
            .stream()
            .map(name -> "PUBLISH " + name + " m")
            .toArray(String[]::new));
    eventually(() -> assertThat(agent.drops("unreachable")).isPositive());
    eventually(
        () ->
            assertThat(agent.metric("kerncast_evictions_total{reason=\"receiver_gone\"}")).isOne());

    assertNames(
        topic("market/prices"),
        "no publish to it has reached this node",
        "wanted by nobody: market/price,");
    assertNames(topic("sensors/+"), "it matches no topic", "wanted by nobody: sensors/a/b,");
    assertNames(
        topic("lapsed"),
        "nobody subscribes",
        "evicted_lease_expired 1: a subscriber must repeat",
        "evicted_receiver_gone 1");
    assertNames(
        topic("secret"),
        "barred",
        "subscriber " + starved.get(3).address() + " client none barred");
    assertNames(
        topic("dead"), "unreachable", "subscriber 10.77.0.200:9000 address none unreachable");
    assertNames(topic("astray"), "no_route", "subscriber 10.99.0.1:9000 address none no_route");
    assertNames(
        topic("foreign"), "is refused", "192.0.2.7:9000 is outside the broker's access.sources");
    assertNames(topic("idle"), "has no ready endpoint on this node", "Subscriber default/idle");
    assertNames(topic("deaf"), "port_closed", "nothing listens at a subscriber's port");
    assertNames(topic("slow"), "rate_limited", "rateLimit admits about 1 publishes a second");
    assertNames(
        topic("guarded"),
        "publisher_refused",
        "allowPublish admits only some networks: 10.9.0.0/16",
        "copies 0");
    assertNames(
        kerncast(host, "topics", "guarded", "--broker", node.address()),
        "this host cannot publish");
    starved.forEach(UdpClient::expect);

    assertThat(squeezed(kerncast(node, "topics", "--interval", "0.3")))
        .containsPattern("(?m)^market/price 0 XDP 0 [1-9][\\d.]* 0 [1-9]")
        .containsPattern("(?m)^market/prices 1 XDP 0 0 0 0 0 -$")
        .containsPattern("(?m)^dead 1 XDP 0 .* unreachable$");
  }

  @Test
  void doctorNamesEachCauseThatLiesInTheNode() throws IOException {
    LanHost host = newHost();
    LanHost stranger = newHost();
    LanHost absentPeer = newHost();
    manifest =
        lab.file(
            Yaml.broker(
                    "topicCreation: Declared, limits: {subscriptions: 1}, access: {requireCookie: true, sources: [10.77.0.2/32]}")
                + Yaml.topic("t", "")
                + Yaml.subscriber("s", "t", host.address() + ":9000"));
    agent = Agent.start(node.host(), manifest, "--peer", absentPeer.address());
    UdpClient ignored = client(stranger);
    keepSending(ignored, "SUBSCRIBE t");
    keepSending(client(host), "SUBSCRIBE t", "PUBLISH undeclared m");
    eventually(() -> assertThat(agent.drops("source_refused")).isPositive());
    eventually(() -> assertThat(agent.drops("unknown_topic")).isPositive());

    // access.sources leaves loopback out, and yet the node may ask.
    ChildProcess doctor = kerncast(node, "doctor", "--client", "--broker", "127.0.0.1");
    assertThat(doctor.awaitExit()).as(doctor.output()).isOne();
    assertNames(doctor, "peers are silent", "without NAT: " + absentPeer.address());
    assertNames(
        doctor,
        "source_refused",
        "and rising -> add the client's network to access.sources",
        "clients may be in: 10.77.0.2/32");
    assertNames(doctor, "cookie_required", "and rising -> a client must send SUBSCRIBE again");
    assertNames(doctor, "so new ones are refused", "raise limits.subscriptions");
    assertNames(topic("undeclared"), "no Topic has this name", "unknown_topic");
    ignored.expect();

    UdpClient own = loopbackClient();
    own.send("SUBSCRIBE t");
    assertThat(own.ask("TOPICS")).as("nothing but inquiries is let in").startsWith("TOPICLIST");
  }
}
