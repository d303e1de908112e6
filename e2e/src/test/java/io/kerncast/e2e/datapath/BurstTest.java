package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Counters;
import java.util.List;
import java.util.stream.IntStream;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** A burst that reaches the node reaches every subscriber, whole and in order. */
class BurstTest extends LanFixture {
  @ParameterizedTest(name = "{0}, to {1}")
  @CsvSource({
    "Auto, hosts, XDP",
    "XDP, hosts that take XDP frames, XDP",
    "XDP, pods, TC",
    "Auto, pods, TC",
    "TC, hosts, TC",
    "TC, hosts that take XDP frames, TC",
    "TC, pods, TC"
  })
  void nothingIsLostOrReordered(String dataPath, String where, String earliest) {
    if (where.endsWith("frames")) {
      sendAllThroughTheRing();
    }
    List<LanHost> stations =
        where.equals("pods")
            ? List.of(podOn(node, "pod1", 1), podOn(node, "pod2", 2))
            : List.of(newHost(), newHost());
    LanHost source = newHost();
    // A batch is then cut up before the node, whose NAPI poll gets all of its datagrams at once.
    source.host().run("ethtool", "-K", "eth0", "tx-udp-segmentation", "off");
    startAgent("dataPath: " + dataPath);
    UdpClient asker = client(source).subscribe("arp");

    for (int count : List.of(8, 32, 64, 256)) {
      String topic = "t" + count;
      List<UdpClient> subscribers = subscribers(count, stations, Ip.V4, topic);
      // XDP serves no more than surely fits a ring.
      String hook = count > 224 ? "TC" : earliest;
      awaitPath(asker, topic, count, hook);
      Counters before = Counters.of(agent);
      long copies = 0;
      for (int[] burst : new int[][] {{64, 64}, {1024, 64}, {64, 1}, {1024, 1}}) {
        List<String> datagrams = numbered(topic, burst[0]);
        Socat.sendAll(source, node.brokerPort(Ip.V4), datagrams, burst[1]);
        subscribers.forEach(subscriber -> subscriber.expectNext(datagrams));
        copies += (long) count * burst[0];
      }
      subscribers.forEach(UdpClient::expect);
      assertCopiedByHookAndQueue(before, hook, copies);
    }
    stations.forEach(LanFixture::assertNoChecksumErrors);
  }

  private void assertCopiedByHookAndQueue(Counters before, String hook, long copies) {
    String inHook = hook.equals("XDP") ? "xdp" : "tc";
    eventually(
        () -> {
          Counters since = Counters.of(agent).since(before);
          var byPath = since.byLabel("kerncast_copies_total");
          assertThat(byPath).containsOnlyKeys(inHook, "queue");
          assertThat(byPath.get(inHook) + byPath.get("queue")).isEqualTo(copies);
          assertThat(since.byLabel("kerncast_drops_total")).isEmpty();
        });
  }

  static List<String> numbered(String topic, int count) {
    return IntStream.range(0, count).mapToObj(i -> "PUBLISH %s %05d".formatted(topic, i)).toList();
  }
}
