package io.kerncast.e2e.datapath;

import static io.kerncast.e2e.datapath.BurstTest.numbered;
import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.bpf.libbpf.ClsactFilter;
import io.kerncast.e2e.fixtures.ForeignPrograms;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.Socat;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Yaml;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Checks batches: datagrams that reach TC as one packet, through UDP_SEGMENT or GRO. */
class GsoTest extends LanFixture {
  private LanHost source;
  private LanHost sink;

  @BeforeEach
  void plugIn() {
    source = newHost();
    sink = newHost();
  }

  private void send(List<String> datagrams) {
    Socat.sendAll(source, node.brokerPort(Ip.V4), datagrams, datagrams.size());
  }

  /** Counts the packets that leave the node, before the switch cuts batches up. */
  private ForeignPrograms watchTheLink() {
    ForeignPrograms observer = lab.own(ForeignPrograms.load());
    var port = new ClsactFilter(lan.host().indexOf("port1"), 1, 1);
    lan.host().call(Executors.callable(() -> port.put(observer.tc())));
    return observer;
  }

  @ParameterizedTest
  @EnumSource
  void tcClonesABatchWholeForEachSubscriber(Ip ip) {
    startAgent("dataPath: TC");
    List<UdpClient> subscribers = subscribers(8, List.of(sink), ip, "t");
    client(source, ip).subscribe("arp");
    List<String> datagrams = new ArrayList<>();
    numbered("t", 43).forEach(head -> datagrams.add(head + "x".repeat(1385)));
    datagrams.add("PUBLISH t short");
    ForeignPrograms link = watchTheLink();

    agent.process().signal("STOP");
    Socat.sendAll(source, node.brokerPort(ip), datagrams, 44);
    subscribers.forEach(subscriber -> subscriber.expect(datagrams.toArray(String[]::new)));
    agent.process().signal("CONT");
    assertThat(link.nonlinearPackets()).isEqualTo(8);
    assertThat(agent.publishes("tc")).isEqualTo(44);
    assertThat(agent.copies("tc")).isEqualTo(8 * 44);
    assertNoChecksumErrors(sink);
  }

  @Test
  void aDatagramInsideABatchCannotSkipItsOwnTopicsRules() {
    startAgent("dataPath: TC", Yaml.topic("b", "allowPublish: [192.0.2.0/24]"));
    UdpClient a = client(sink).subscribe("a");
    UdpClient b = client(sink).subscribe("b");
    send(List.of("PUBLISH a 1", "PUBLISH a 2", "PUBLISH b 3"));
    send(List.of("PUBLISH b 4", "PUBLISH a 5"));
    a.expect("PUBLISH a 1", "PUBLISH a 2", "PUBLISH a 5");
    send(List.of("PUBLISH b 6", "PUBLISH b 7", "PUBLISH b 8"));
    eventually(() -> assertThat(agent.drops("publisher_refused")).isEqualTo(5));
    b.expect();
  }

  @Test
  void theRateLimitIsChargedForEachDatagram() {
    startAgent("dataPath: TC", Yaml.topic("t", "rateLimit: {messagesPerSecond: 1, burst: 10}"));
    UdpClient subscriber = client(sink).subscribe("t");
    send(numbered("t", 30));
    subscriber.expect(numbered("t", 10).toArray(String[]::new));
    eventually(() -> assertThat(agent.drops("rate_limited")).isEqualTo(20));
  }

  @Test
  void subscribersThatNoProgramReachesGetTheBatchFromTheAgent() {
    startAgent("dataPath: TC");
    List<UdpClient> both = List.of(client(sink).subscribe("t"), client(sink, Ip.V6).subscribe("t"));
    send(numbered("t", 20));
    both.forEach(subscriber -> subscriber.expect(numbered("t", 20).toArray(String[]::new)));
    assertThat(agent.copies("tc")).isEqualTo(20);
    eventually(() -> assertThat(agent.copies("socket")).isEqualTo(20));
  }

  @ParameterizedTest
  @ValueSource(strings = {"rx-udp-gro-forwarding", "rx-gro-list"})
  void batchesThatGroHasMadeOfMixedTopicsAreServedRightly(String feature) {
    node.host().run("ethtool", "-K", "eth0", "gro", "on", feature, "on");
    lan.host().run("ethtool", "-K", "port1", "tso", "off", "tx-udp-segmentation", "off");
    startAgent("dataPath: TC");
    UdpClient a = client(sink).subscribe("a");
    UdpClient b = client(sink).subscribe("b");
    client(source).subscribe("arp");

    send(numbered("a", 40));
    a.expect(numbered("a", 40).toArray(String[]::new));
    assertThat(agent.copies("socket")).isZero();
    send(List.of("PUBLISH a 1", "PUBLISH b 2", "PUBLISH a 3"));
    a.expect("PUBLISH a 1", "PUBLISH a 3");
    b.expect("PUBLISH b 2");
    // While any socket on the machine has UDP_GRO, Linux looks up each datagram's socket, and
    // rx-udp-gro-forwarding then joins none that have one. In that case the kernel paths copy them.
    List<Long> bySocket = feature.equals("rx-gro-list") ? List.of(3L) : List.of(0L, 3L);
    eventually(
        () -> {
          long socket = agent.copies("socket");
          assertThat(socket).as("copies of the joined batch").isIn(bySocket);
          assertThat(socket + agent.copies("tc") + agent.copies("queue")).isEqualTo(43);
        });
    assertNoChecksumErrors(sink);
  }

  @Test
  void theSocketPathSendsInBatchesAndOneByOneAboveTheMtu() {
    LanHost narrow = behind(node, "eth1", 1);
    node.host().ip("link set eth1 mtu 1280");
    startAgent("dataPath: Socket");
    List<UdpClient> subscribers = subscribers(2, List.of(sink, narrow), Ip.V4, "t");
    List<String> datagrams = numbered("t", 40).stream().map(d -> d + "x".repeat(1385)).toList();
    ForeignPrograms link = watchTheLink();
    for (int round = 0; round < 10; round++) {
      agent.process().signal("STOP");
      send(datagrams);
      agent.process().signal("CONT");
      subscribers.forEach(subscriber -> subscriber.expect(datagrams.toArray(String[]::new)));
    }
    assertThat(link.packets()).isLessThan(400 / 3);
    assertNoChecksumErrors(sink);
  }
}
