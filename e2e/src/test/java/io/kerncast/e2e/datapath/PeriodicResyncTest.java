package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.Yaml;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/**
 * Checks changes that netlink does not announce. The agent finds them by a resync every 30 seconds,
 * so one test covers them all with one wait.
 */
class PeriodicResyncTest extends LanFixture {
  private static final Duration TWO_RESYNCS = Duration.ofSeconds(75);

  @Test
  void aClientWhoseNextHopStaysDeadIsEvictedAndAPathThatHasWidenedReturnsToTheKernel() {
    hurryNeighbours();
    sysctl(node.host(), "ipv6/route/mtu_expires", 5);
    LanHost gateway = newHost();
    LanHost far = behindANarrowLink(gateway);
    LanHost dying = newHost();
    LanHost source = newHost();
    startAgent(
        Agent.withJavaOption("-Dkerncast.patienceSeconds=1"),
        "",
        Yaml.subscriber("declared", "t", client(dying).address()));
    List<UdpClient> lasting = List.of(client(source).subscribe("t"));
    client(dying).subscribe("t");
    List<UdpClient> distant = List.of(client(far, Ip.V6).subscribe("large"));
    UdpClient publisher = client(source, Ip.V6);
    String large = "PUBLISH large " + "x".repeat(1400);
    eventually(
        () -> {
          publisher.send(large);
          assertThat(distant.getFirst().poll(200)).contains(large);
        });
    distant.getFirst().drain(200);
    deliver(publisher, large, distant, Map.of("Socket", 1));

    gateway.host().ip("link set eth1 mtu 1500");
    lan.host().ip("link set port" + dying.number() + " nomaster");

    // Nothing is published to the dead host meanwhile, so no ICMP error can be the cause.
    String evictions = "kerncast_evictions_total{reason=\"receiver_gone\"}";
    within(TWO_RESYNCS, () -> assertThat(agent.metric(evictions)).isEqualTo(1));
    long before = copies("XDP");
    within(
        TWO_RESYNCS,
        () -> {
          deliver(publisher, large, distant);
          assertThat(copies("XDP")).isGreaterThan(before);
        });
    deliver(client(source), "PUBLISH t m", lasting, Map.of("XDP", 1));
    assertThat(agent.drops("unreachable")).as("the declared subscriber's copy").isEqualTo(1);
  }
}
