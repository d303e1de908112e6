package io.kerncast.e2e.datapath;

import static java.util.stream.Collectors.joining;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.NumberedPublisher;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Lab;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/**
 * Checks a kernel that has no TCX and does not report a driver's XDP features. An agent starts
 * slowly under emulation, so each test covers much.
 */
class OlderKernelGuestTest extends LanFixture {
  private String filters() {
    return node.host().run("tc", "filter", "show", "dev", "eth0", "ingress");
  }

  @Test
  void aVethGetsAClsactFilterThatOutlastsItsAgentsUntilCleanup() {
    List<String> asShipped = Agent.withJavaOption("-Dkerncast.trustVeths=false");
    LanHost host = newHost();
    startAgent(asShipped, "dataPath: XDP");
    assertThat(agent.process().output())
        .contains("eth0 uses TC: this kernel does not tell whether the device can transmit XDP")
        // Under emulation, Vert.x may find that its own start takes too long.
        .doesNotContainPattern("WARN (?! Thread .* has been blocked)");
    List<UdpClient> subscribers = subscribers(2, List.of(host), Ip.V4, "t");

    int sent =
        NumberedPublisher.flowThrough(
            client(host),
            "t",
            subscribers,
            () -> {
              agent.process().close();
              startAgent(asShipped, "");
            });
    assertThat(copies("TC")).isEqualTo(2L * (sent + 1));
    assertThat(filters()).containsOnlyOnce("name kerncast_tc");

    agent.process().close();
    node.host().run(Lab.kerncast(), "cleanup");
    assertThat(filters()).isEmpty();
    assertThat(node.host().path("/sys/fs/bpf/kerncast")).doesNotExist();
  }

  @Test
  void everyPathGivesValidCopiesWithOffloadOnAndOff() {
    LanHost source = newHost();
    List<LanHost> hosts = List.of(newHost(), newHost());
    startAgent("");
    for (String path : List.of("XDP", "TC", "Socket")) {
      reconfigure("dataPath: " + path);
      for (Ip ip : Ip.values()) {
        for (int count : List.of(1, 20)) {
          String topic = path + "/" + ip + "/" + count;
          List<UdpClient> subscribers = subscribers(count, hosts, ip, topic);
          long before = copies(path);
          for (String offload : List.of("on", "off")) {
            for (LanHost station : List.of(source, node)) {
              station.host().run("ethtool", "-K", "eth0", "tx", offload);
            }
            for (int length : List.of(0, 333, 1400)) {
              String datagram = "PUBLISH " + topic + " " + "\u00e9".repeat(length);
              deliver(client(source, ip), datagram, subscribers);
            }
          }
          eventually(() -> assertThat(copies(path) - before).as(topic).isEqualTo(6L * count));
        }
      }
    }
    hosts.forEach(LanFixture::assertNoChecksumErrors);
  }

  @Test
  void aBurstOverTwoTopicsAndTwoDevicesKeepsEachCopyToItsSubscriber() {
    LanHost second = behind(node, "eth1", 1);
    second.host().acceptXdpFrames("eth0");
    List<LanHost> hosts = List.of(newHost(), second);
    LanHost source = newHost();
    // This kernel refuses a batch without checksum offload, so only the cutting is turned off.
    source.host().run("ethtool", "-K", "eth0", "tx-udp-segmentation", "off");
    startAgent("");
    List<UdpClient> ofA = subscribers(5, hosts, Ip.V4, "a");
    List<UdpClient> ofB = subscribers(7, hosts, Ip.V4, "b");
    deliver(client(source), "PUBLISH a first", ofA, Map.of("XDP", 5));
    String[] a = IntStream.range(0, 10).mapToObj(i -> "PUBLISH a " + i).toArray(String[]::new);
    String[] b = IntStream.range(0, 10).mapToObj(i -> "PUBLISH b " + i).toArray(String[]::new);
    String burst = IntStream.range(0, 10).mapToObj(i -> a[i] + b[i]).collect(joining());

    for (String path : List.of("XDP", "TC")) {
      reconfigure("dataPath: " + path);
      long before = copies(path);
      Socat.send(source, node.brokerPort(Ip.V4), Socat.segments(a[0].length()), burst);
      ofA.forEach(subscriber -> subscriber.expect(a));
      ofB.forEach(subscriber -> subscriber.expect(b));
      assertThat(copies(path) - before).isEqualTo(10 * (5 + 7));
    }
  }
}
