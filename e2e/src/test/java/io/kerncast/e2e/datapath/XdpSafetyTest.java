package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Agent;
import io.kerncast.lab.ChildProcess;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** XDP leaves a device that it would harm, and what goes wrong is counted or named. */
class XdpSafetyTest extends LanFixture {
  @Test
  void copiesThatTheDriverDropsAreCountedForBroadcastsAndForXdpTx() {
    LanHost host = newHost();
    startAgent("dataPath: XDP");
    UdpClient publisher = client(host);
    List<UdpClient> three = subscribers(3, List.of(host), Ip.V4, "three");
    List<UdpClient> one = subscribers(1, List.of(host), Ip.V4, "one");
    awaitPath(publisher, "one", 1, "XDP");
    deliver(publisher, "PUBLISH three m", three, Map.of("XDP", 3));
    deliver(publisher, "PUBLISH one m", one, Map.of("XDP", 1));
    assertThat(agent.drops("xdp_driver_transmit")).isZero();

    // A veth whose peer has no NAPI refuses every frame. The agent is kept from noticing in time.
    agent.process().signal("STOP");
    lan.host().run("ethtool", "-K", "port1", "gro", "off");
    publisher.send("PUBLISH one lost");
    publisher.send("PUBLISH three lost");
    assertThat(one.getFirst().poll(200)).isEmpty();
    agent.process().signal("CONT");
    eventually(
        () ->
            assertThat(agent.drops("xdp_driver_transmit") + agent.drops("xdp_transmit"))
                .isEqualTo(4));
    assertThat(agent.drops("xdp_driver_transmit")).isPositive();
  }

  @Test
  void xdpComesOffAtAJumboMtuAndReturnsBelowIt() {
    startAgent("dataPath: XDP");
    awaitHook("eth0", "XDP");
    node.host().ip("link set eth0 mtu 9001");
    awaitHook("eth0", "TC");
    assertThat(node.host().run("ip", "link", "show", "eth0")).doesNotContain("xdp");
    assertThat(agent.process().output()).contains("eth0 uses TC: its MTU is over 3498");
    node.host().ip("link set eth0 mtu 1500");
    awaitHook("eth0", "XDP");
  }

  @Test
  void aRefusalIsGivenInTheDriversWordsAndRetriedWhenTheChannelsChange() {
    node.host()
        .ip(
            "link add uplink up numrxqueues 4 numtxqueues 4 type veth peer name far mtu 9000 numrxqueues 4 numtxqueues 4",
            "link set far up",
            "addr add 10.77.9.1/24 dev uplink")
        .acceptXdpFrames("far");
    startAgent("dataPath: XDP, interfaces: [uplink]");
    assertThat(agent.process().output())
        .contains("uplink uses TC: the driver refuses native XDP", "Peer MTU is too large");

    node.host().ip("link set far mtu 1500").run("ethtool", "-L", "uplink", "tx", "2");
    awaitHook("uplink", "XDP");
  }

  @Test
  void anAgentThatFailsAsItStartsNamesTheCause() {
    startAgent("");
    agent.process().close();
    node.host().run("mkdir", "/sys/fs/bpf/kerncast/default/hooks/tcx-99");
    ChildProcess next = Agent.launch(node.host(), List.of(), manifest).process();
    assertThat(next.awaitExit()).isEqualTo(1);
    assertThat(next.output()).contains("kerncast agent: ", "hooks/tcx-99");
  }
}
