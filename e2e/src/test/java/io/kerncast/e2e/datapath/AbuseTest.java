package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.NumberedPublisher;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Yaml;
import java.net.InetSocketAddress;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.locks.LockSupport;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.Parameter;
import org.junit.jupiter.params.ParameterizedClass;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks that refused, forged and looping datagrams cause no copy on any path. */
@ParameterizedClass
@ValueSource(strings = {"XDP", "TC", "Socket"})
class AbuseTest extends LanFixture {
  private static final int FLOOD = 20_000;

  @Parameter String path;
  private LanHost host;
  private LanHost attacker;

  @BeforeEach
  void addHosts() {
    host = newHost();
    attacker = newHost();
  }

  private void start(String more, String... documents) {
    startAgent("dataPath: " + path + ", " + more, documents);
  }

  /** Sends no more at once than the lab's rings and the agent's socket hold, on any machine. */
  private static void flood(UdpClient from, InetSocketAddress to, String datagram) {
    for (int i = 0; i < FLOOD; i++) {
      from.sendTo(to, datagram);
      if (i % 20 == 0) {
        LockSupport.parkNanos(500_000);
      }
      if (i % 1000 == 0) {
        // The agent reads its socket in order, so the answer shows that it has caught up.
        assertThat(from.ask("CHANNEL x")).isEqualTo("CHANNELACK x 0");
      }
    }
  }

  @Test
  void aRefusedPublisherAndAFloodOverTheRateAreCountedAndCostOtherTopicsNothing() {
    start(
        "",
        Yaml.topic(
            "guarded", "channel: 1, port: 8125, allowPublish: [" + host.onlyThis(Ip.V4) + "]"),
        Yaml.topic("limited", "rateLimit: {messagesPerSecond: 10, burst: 50}"));
    UdpClient guarded = client(host).subscribe("guarded");
    UdpClient limited = client(host).subscribe("limited");
    UdpClient flooder = client(attacker);
    InetSocketAddress broker = node.brokerPort(Ip.V4);
    long start = System.nanoTime();

    int others =
        NumberedPublisher.flowThrough(
            client(host),
            "other",
            List.of(client(host).subscribe("other")),
            () -> {
              flood(flooder, broker, "PUBLISH guarded m");
              flooder.send("PUBLISH @1 m");
              flooder.send("PUBLISH guarded " + "x".repeat(3000));
              flooder.sendTo(node.port(8125), "m");
              flood(flooder, broker, "PUBLISH limited m");
            });

    long seconds = Duration.ofNanos(System.nanoTime() - start).toSeconds() + 1;
    int passed = limited.drain(200).size();
    assertThat((long) passed).isBetween(50L, 50 + 10 * seconds);
    assertThat(agent.drops("rate_limited")).isEqualTo(FLOOD - passed);
    assertThat(agent.drops("publisher_refused")).isEqualTo(FLOOD + 3);
    // A hook that is delayed sees a burst, and leaves some copies to the overflow queue.
    eventually(
        () -> assertThat(copies(path) + agent.copies("queue")).isEqualTo(others + 1 + passed));
    List.of(guarded, flooder).forEach(UdpClient::expect);
    deliver(client(host), "PUBLISH guarded m", List.of(guarded), Map.of(path, 1));
    eventually(
        () -> {
          flooder.send("PUBLISH limited again");
          assertThat(limited.poll(50)).isPresent();
        });
  }

  @Test
  void aForgedSubscriptionGetsItsVictimOneSmallReplyAndNoStream() {
    start("");
    UdpClient unproven = client(host).subscribe("t");
    reconfigure("dataPath: " + path + ", access: {requireCookie: true}");
    assertThat(agent.metric("kerncast_evictions_total{reason=\"cookie_required\"}")).isEqualTo(1);
    UdpClient honest = client(attacker);
    String cookie = honest.ask("SUBSCRIBE t").replace("COOKIE ", "");
    assertThat(honest.ask("SUBSCRIBE t cookie=" + cookie)).isEqualTo("SUBACK t");
    UdpClient victim = client(host);
    List<String> forgeries = List.of("SUBSCRIBE t", "SUBSCRIBE # cookie=" + cookie);

    NumberedPublisher.flowThrough(
        client(host),
        "t",
        List.of(honest),
        () -> {
          for (String request : forgeries) {
            Socat.send(attacker, node.brokerPort(Ip.V4), Socat.forging(victim.local()), request);
            assertThat(victim.receive()).matches("COOKIE [-_0-9A-Za-z]{12}");
          }
        });

    assertThat(agent.drops("cookie_required")).isEqualTo(1 + forgeries.size());
    agent.process().close();
    agent = Agent.start(node.host(), manifest);
    deliver(client(host), "PUBLISH t m", List.of(honest), Map.of(path, 1));
    List.of(victim, unproven).forEach(UdpClient::expect);
  }

  @Test
  void underDeclaredOnlyTopicsExistAndAFilterGetsOnlyThoseThatItMayHave() {
    String spec = "dataPath: " + path + ", topicCreation: Declared";
    String open = Yaml.topic("open", "");
    UdpClient declared = client(attacker);
    startAgent(
        spec,
        open,
        Yaml.topic("secret", "channel: 1, allowSubscribe: [" + host.onlyThis(Ip.V4) + "]"),
        Yaml.subscriber("nosy", "secret", declared.address()),
        Yaml.subscriber("early", "later", declared.address()));
    UdpClient allowed = client(host).subscribe("#");
    UdpClient nosy = client(attacker).subscribe("#");
    UdpClient publisher = client(host);

    assertThat(agent.process().output())
        .contains(
            "nosy is refused: " + declared.address() + " is outside the Topic's allowSubscribe",
            "early is refused: no Topic has this name, and topicCreation is Declared");
    for (String filter : List.of("secret", "@1")) {
      assertThat(nosy.ask("SUBSCRIBE " + filter))
          .isEqualTo("ERROR refused the source is outside the Topic's allowSubscribe");
    }
    for (String request : List.of("SUBSCRIBE later", "REGISTER later", "PUBLISH later m")) {
      assertThat(publisher.ask(request)).startsWith("ERROR topic no Topic has this name");
    }
    assertThat(publisher.ask("PUBLISH @2 m")).isEqualTo("ERROR topic no Topic has this channel");
    assertThat(agent.drops("unknown_topic")).isEqualTo(4);
    deliver(publisher, "PUBLISH secret m", List.of(allowed), Map.of(path, 1));
    deliver(publisher, "PUBLISH open m", List.of(allowed, nosy), Map.of(path, 2));
    UdpClient inbox = client(host).subscribe("$kerncast/x");
    deliver(publisher, "PUBLISH $kerncast/x m", List.of(inbox), Map.of(path, 1));

    reconfigure(
        spec, Yaml.topic("later", ""), Yaml.subscriber("early", "later", declared.address()));
    assertThat(publisher.ask("PUBLISH open m")).startsWith("ERROR topic");
    deliver(publisher, "PUBLISH later m", List.of(allowed, nosy, declared), Map.of(path, 3));
    reconfigure("dataPath: " + path);
    deliver(publisher, "PUBLISH open m", List.of(allowed, nosy));
  }

  @Test
  void loopsBetweenBrokersAndBetweenRawPortsEndAfterOneHop() {
    LanHost far = newNode();
    String dataPath = "dataPath: " + path;
    UdpClient observer = client(host);
    start(
        "",
        Yaml.topic("ring", "port: 8125"),
        Yaml.subscriber("forth", "ring", far.address() + ":8126", "format: Raw"),
        Yaml.subscriber("witness", "ring", observer.address()));
    Agent other =
        Agent.start(
            far.host(),
            lab.file(
                Yaml.broker(dataPath + ", port: 50000")
                    + Yaml.topic("ring", "port: 8126")
                    + Yaml.subscriber("back", "ring", node.address() + ":8125", "format: Raw")),
            "--http=127.0.0.1:" + Agent.DEFAULT_PORT);
    InetSocketAddress here = node.brokerPort(Ip.V4);
    Socat.send(attacker, here, Socat.forging(far.port(50000)), "SUBSCRIBE t");
    Socat.send(attacker, far.port(50000), Socat.forging(here), "SUBSCRIBE t");
    UdpClient publisher = client(host);
    awaitPath(publisher, "t", 1, path);
    awaitPath(publisher, "ring", 2, path);
    // Each has had the other's SUBACK.
    eventually(
        () -> assertThat(List.of(agent.drops("loop"), other.drops("loop"))).containsOnly(1L));

    publisher.send("PUBLISH t m");
    publisher.sendTo(node.port(8125), "m");

    eventually(() -> assertThat(other.drops("loop")).isEqualTo(1 + 2));
    assertThat(observer.drain(300)).containsExactly("PUBLISH ring m");
    eventually(() -> assertThat(copies(path)).isEqualTo(3));
    assertThat(other.publishes(path.toLowerCase(Locale.ROOT))).isZero();
    assertThat(other.drops("loop")).isEqualTo(1 + 2);
  }
}
