package io.kerncast.e2e.monitoring;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import io.kerncast.bench.baseline.CloningBroker;
import io.kerncast.e2e.fixtures.CommandFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.StarNetwork;
import io.kerncast.lab.Yaml;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Checks the agent's HTTP port, and the metrics that the data path's tests do not cover. */
class MetricsTest extends CommandFixture {
  /** What every kernel takes in one send with UDP_SEGMENT. */
  private static final int MAX_SEGMENTS = 64;

  private List<String> series(String prefix) {
    return agent.metrics().lines().filter(line -> line.startsWith(prefix)).toList();
  }

  @Test
  void inventedNamesCannotMultiplyTheSeriesOrKeepATopicOut() {
    LanHost host = newHost();
    startAgent("");
    UdpClient all = client(host).subscribe("#");
    UdpClient publisher = client(host);
    deliver(publisher, "PUBLISH a\"b\\n{c} m", List.of(all));
    assertThat(series("kerncast_topic_copies"))
        .containsExactly("kerncast_topic_copies_total{topic=\"a\\\"b\\\\n{c}\"} 1.0");
    IntStream.range(0, 300)
        .forEach(i -> deliver(publisher, "PUBLISH first/" + i + " m", List.of(all)));
    List<String> first = series("kerncast_topic_");
    assertThat(first).hasSize(4 * 256);
    IntStream.range(0, 300)
        .forEach(i -> deliver(publisher, "PUBLISH later/" + i + " m", List.of(all)));
    assertThat(series("kerncast_topic_")).isEqualTo(first);
    assertThat(agent.metric("kerncast_topics_unmetered")).isEqualTo(601 - 256);

    reconfigure("", Yaml.topic("prices", ""));
    deliver(publisher, "PUBLISH prices m", List.of(all), Map.of("XDP", 1));
    assertThat(series("kerncast_topic_"))
        .hasSize(4 * 256)
        .contains("kerncast_topic_publishes_total{topic=\"prices\"} 1.0");
  }

  @Test
  void noRequestChangesAnythingOrShowsASubscriber() {
    LanHost host = newHost();
    LanHost visitor = newHost();
    manifest =
        lab.file(
            Yaml.broker("")
                + Yaml.topic("t", "")
                + Yaml.subscriber("refused", "t", "192.0.2.7:9000"));
    agent = Agent.start(node.host(), manifest, "--http", "0.0.0.0:" + Agent.DEFAULT_PORT);
    List<UdpClient> subscribers = subscribers(2, List.of(host), Ip.V4, "t");
    deliver(client(host), "PUBLISH t before", subscribers, Map.of("XDP", 2));
    List<String> before = state();
    for (String path :
        List.of(
            "/",
            "/q",
            "/q/metrics",
            "/q/health",
            "/q/health/ready",
            "/q/health/live",
            "/q/health/started",
            "/q/health-ui",
            "/q/dev-ui",
            "/q/arc/beans",
            "/q/info",
            "/q/logging-manager",
            "/q/shutdown",
            "/topics/t")) {
      for (String method : List.of("GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS")) {
        String answer = request(visitor, method, path);
        assertThat(answer).as(method + " " + path).doesNotContain(host.address(), "192.0.2.7");
        assertThat(answer)
            .as(method + " " + path)
            .matches(
                path.matches("/q/(metrics|health(/.*)?)")
                    ? "(?s)HTTP/1.0 (200|405) .*"
                    : "(?s)HTTP/1.0 (404|405) .*");
      }
    }
    assertThat(request(visitor, "GET", "/q/metrics"))
        .contains("kerncast_topic_subscribers{topic=\"t\"} 2");
    assertThat(state()).isEqualTo(before);
    deliver(client(host), "PUBLISH t after", subscribers, Map.of("XDP", 2));
  }

  private List<String> state() {
    return List.of(
        series("kerncast_").stream()
            .filter(line -> !line.contains("backlog"))
            .sorted()
            .toList()
            .toString(),
        explain(loopbackClient(), "t"),
        agent.process().output(),
        node.host().run("sh", "-c", "bpftool net; find /sys/fs/bpf"));
  }

  private String request(LanHost from, String method, String path) {
    String body = "UNSUBSCRIBE t";
    String text =
        "%s %s HTTP/1.0\r\nHost: node\r\nContent-Length: %d\r\n\r\n%s"
            .formatted(method, path, body.length(), body);
    return from.host()
        .call(
            () -> {
              try (Socket socket = new Socket(node.address(), Agent.DEFAULT_PORT)) {
                socket.setSoTimeout(30_000);
                socket.getOutputStream().write(text.getBytes(UTF_8));
                return new String(socket.getInputStream().readAllBytes(), UTF_8);
              }
            });
  }

  @Test
  void packetsThatOverflowACpusBacklogAreCounted() throws IOException {
    // Kerncast's programs never overflow the backlog, so a baseline broker has to.
    int copies = 750;
    StarNetwork star = StarNetwork.build(lab, 2);
    star.nodes().getFirst().run("ethtool", "-K", "eth0", "tx", "off", "gso", "off");
    lab.own(CloningBroker.attach(star))
        .put(
            "t",
            CloningBroker.targets(
                star,
                1,
                IntStream.rangeClosed(1, copies)
                    .mapToObj(port -> new InetSocketAddress(StarNetwork.address(1), port))
                    .toList()));
    startAgent("");
    int room =
        Integer.parseInt(
            Files.readAllLines(Path.of("/proc/sys/net/core/netdev_max_backlog")).getFirst());
    int publishes = room / copies + 2;
    assumeTrue(publishes <= MAX_SEGMENTS, "this machine's backlog is too long to overflow");
    long before = agent.metric("kerncast_node_backlog_drops_total");
    Socat.send(
        new LanHost(star.nodes().getFirst(), 0, 0),
        new InetSocketAddress(StarNetwork.brokerAddress(0), Agent.DEFAULT_PORT),
        Socat.segments(11),
        "PUBLISH t m".repeat(publishes));
    eventually(
        () ->
            assertThat(agent.metric("kerncast_node_backlog_drops_total"))
                .isGreaterThanOrEqualTo(before + (long) publishes * copies - room - 1));
  }

  @Test
  void xdpFramesThatADriverDropsAreCountedByTheNextScrape() {
    LanHost source = behind(node, "eth1", 1);
    source.host().acceptXdpFrames("eth0");
    startAgent("");
    subscribers(3, List.of(newHost()), Ip.V4, "t");
    UdpClient publisher = client(source).subscribe("arp");
    lan.host().ip("link set port1 mtu 1280");

    for (int sent = 1; sent <= 5; sent++) {
      publisher.send("PUBLISH t " + "x".repeat(1400));
      assertThat(publisher.ask("CHANNEL t")).isEqualTo("CHANNELACK t 0");
      assertThat(agent.drops("xdp_driver_transmit")).isEqualTo(3L * sent);
    }
    assertThat(agent.copies("xdp")).isEqualTo(15);
  }
}
