package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import io.kerncast.lab.Host;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

/** Checks which hook each kind of device gets, and how the agent follows devices that change. */
class DevicesTest extends LanFixture {
  @Test
  void aVethWhosePeerHasNoNapiGetsTcUntilItHas() {
    LanHost far = behind(node, "eth1", 1);
    startAgent("");
    assertThat(agent.process().output())
        .contains("eth0 uses XDP", "eth1 uses TC: the veth's peer has neither GRO nor XDP");
    List<UdpClient> subscriber = List.of(client(far).subscribe("t"));
    UdpClient publisher = client(newHost());
    deliver(publisher, "PUBLISH t 1", subscriber, Map.of("TC", 1));

    far.host().acceptXdpFrames("eth0");
    awaitPath(publisher, "t", 1, "XDP");
    deliver(publisher, "PUBLISH t 2", subscriber, Map.of("XDP", 1));

    far.host().run("ethtool", "-K", "eth0", "gro", "off");
    awaitPath(publisher, "t", 1, "TC");
    deliver(publisher, "PUBLISH t 3", subscriber, Map.of("TC", 1));
  }

  @Test
  void podsPublishAndReceiveByTcAndTheirVethsNeverGetXdp() {
    startAgent("dataPath: XDP");
    List<LanHost> pods =
        List.of(podOn(node, "pod1", 1), podOn(node, "pod2", 2), podOn(node, "pod3", 3));
    pods.forEach(pod -> pod.host().acceptXdpFrames("eth0"));
    agent.process().awaitOutput("pod3 uses TC: it faces a pod");
    List<UdpClient> subscribers =
        subscribers(3, List.of(pods.get(0), pods.get(1), newHost()), Ip.V4, "t");
    deliver(client(pods.get(2)), "PUBLISH t from a pod", subscribers, Map.of("TC", 3));
    deliver(client(newHost()), "PUBLISH t from outside", subscribers, Map.of("TC", 3));
    assertThat(node.host().run("ip", "link", "show", "pod1")).doesNotContain("xdp");
  }

  @Test
  void aDeviceWithAJumboMtuGetsTcAndKeepsItsMtu() {
    node.host().ip("link set eth0 mtu 9001");
    lan.host().ip("link set port1 mtu 9001");
    startAgent("dataPath: XDP");
    assertThat(agent.process().output()).contains("eth0 uses TC: its MTU is over 3498");
    assertThat(node.host().run("ip", "link", "show", "eth0"))
        .contains("mtu 9001")
        .doesNotContain("xdp");
    deliver(
        client(newHost()),
        "PUBLISH t m",
        subscribers(2, List.of(newHost()), Ip.V4, "t"),
        Map.of("TC", 2));
  }

  @Test
  void aBridgeIsServedOnceAndItsPortsNotAtAll() {
    node.host()
        .ip("link add br0 up type bridge", "addr flush dev eth0", "link set eth0 master br0");
    node.on("br0");
    startAgent("interfaces: ['*']");
    assertThat(agent.process().output())
        .contains("br0 uses TC", "lo uses Socket")
        .doesNotContain("eth0 uses");
    for (Ip ip : Ip.values()) {
      deliver(
          client(newHost(), ip),
          "PUBLISH " + ip + " m",
          subscribers(2, List.of(newHost()), ip, ip.name()),
          Map.of("TC", 2));
    }
  }

  @Test
  void aVxlanDeviceCarriesPublishesAndCopiesByTc() {
    LanHost underlay = newHost();
    for (LanHost[] ends : List.of(new LanHost[] {node, underlay}, new LanHost[] {underlay, node})) {
      ends[0]
          .host()
          .ip("link add vx up type vxlan id 7 dstport 4789 dev eth0 remote " + ends[1].address());
    }
    LanHost broker = new LanHost(node.host(), 5, 1).on("vx");
    LanHost remote = new LanHost(underlay.host(), 5, 2).on("vx");
    startAgent("");
    List<UdpClient> subscribers =
        List.of(client(remote, broker, Ip.V4).subscribe("t"), client(newHost()).subscribe("t"));
    deliver(client(remote, broker, Ip.V4), "PUBLISH t odd", subscribers, Map.of("TC", 2));
  }

  @Test
  void aDeviceWithoutEthernetIsLeftToTheSocket() {
    LanHost underlay = newHost();
    LanHost broker = tunnel(node, underlay);
    LanHost remote = tunnel(underlay, node);
    startAgent("");
    assertThat(agent.process().output()).contains("tun0 uses Socket: it is not an Ethernet device");
    List<UdpClient> subscribers =
        List.of(client(remote, broker, Ip.V4).subscribe("t"), client(underlay).subscribe("t"));
    deliver(client(underlay), "PUBLISH t in", subscribers, Map.of("TC", 1, "Socket", 1));
    deliver(client(remote, broker, Ip.V4), "PUBLISH t out", subscribers, Map.of("Socket", 2));
  }

  /** One end of a tunnel of bare IP packets, on the device tun0. */
  private static LanHost tunnel(LanHost here, LanHost there) {
    LanHost end = new LanHost(here.host(), 9, here.number());
    here.host()
        .start(
            "socat",
            "-d",
            "-d",
            "UDP-DATAGRAM:" + there.address() + ":7000,bind=:7000",
            "TUN:" + end.address() + "/24,tun-name=tun0,iff-no-pi,iff-up")
        .awaitOutput("starting data transfer loop");
    return end;
  }

  @Test
  void onlyTheInterfacesThatTheGlobsNameAreAttached() {
    LanHost far = behind(node, "lan1", 1);
    startAgent("interfaces: ['eth[0-3]']");
    assertThat(agent.process().output()).doesNotContain("lan1");
    List<UdpClient> subscriber = List.of(client(far).subscribe("t"));
    deliver(client(newHost()), "PUBLISH t 1", subscriber, Map.of("TC", 1));
    deliver(client(far), "PUBLISH t 2", subscriber, Map.of("Socket", 1));
  }

  @Test
  void aDeviceIsFollowedAsItIsAddedRenamedReaddressedAndRecreated() {
    startAgent("");
    LanHost far = behind(node, "eth1.5", 1);
    far.host().acceptXdpFrames("eth0");
    awaitHook("eth1.5", "XDP");
    List<UdpClient> subscribers = subscribers(2, List.of(far), Ip.V4, "t");
    deliver(client(far), "PUBLISH t added", subscribers, Map.of("XDP", 2));

    node.host().ip("link set eth1.5 down", "link set eth1.5 name wan", "link set wan up");
    awaitHook("wan", "XDP");
    awaitPath(client(newHost()), "t", 2, "XDP");
    deliver(client(far), "PUBLISH t renamed", subscribers, Map.of("XDP", 2));

    LanHost second = new LanHost(node.host(), 1, 9).on("wan");
    UdpClient atSecond = client(far, second, Ip.V4).subscribe("u");
    deliver(
        client(far, second, Ip.V4), "PUBLISH u readdressed", List.of(atSecond), Map.of("XDP", 1));

    // With the same index, so that only the dead link tells the agent that this is a new device.
    int index = node.host().indexOf("wan");
    Host other = far.host();
    agent.process().signal("STOP");
    node.host()
        .ip(
            "link del wan",
            "link add wan index "
                + index
                + " up type veth peer name eth0 netns "
                + other.start("sleep", "60").pid());
    other.ip("link set eth0 up").acceptXdpFrames("eth0");
    far.on("eth0").routeVia(new LanHost(node.host(), 1, 1).on("wan"));
    agent.process().signal("CONT");
    eventually(() -> assertThat(node.host().run("ip", "link", "show", "wan")).contains("xdp"));
    awaitPath(client(newHost()), "t", 2, "XDP");
    deliver(client(far), "PUBLISH t recreated", subscribers, Map.of("XDP", 2));
  }

  @Test
  void aDeviceThatGoesDownOrAwayCostsOnlyItsOwnCopiesAndTheyAreCounted() {
    LanHost first = behind(node, "eth1", 1);
    LanHost last = behind(node, "eth2", 2);
    List.of(first, last).forEach(each -> each.host().acceptXdpFrames("eth0"));
    startAgent("");
    List<LanHost> lasting = List.of(newHost(), last);
    List<UdpClient> a = subscribers(4, lasting, Ip.V4, "a");
    List<UdpClient> b = subscribers(3, lasting, Ip.V4, "b");
    subscribers(2, List.of(first), Ip.V4, "a");
    UdpClient publisher = client(newHost());

    agent.process().signal("STOP");
    for (String change : List.of("link set eth1 down", "link del eth1")) {
      node.host().ip(change);
      for (int i = 0; i < 5; i++) {
        deliver(publisher, "PUBLISH a " + i, a);
        deliver(publisher, "PUBLISH b " + i, b);
      }
    }
    agent.process().signal("CONT");
    assertThat(copies("XDP")).isEqualTo(10 * (4 + 3));
    assertThat(agent.drops("xdp_transmit")).isEqualTo(10 * 2);
  }

  @Test
  void aChangeWhoseNotificationWasLostToAnOverflowIsFound() {
    startAgent("");
    agent.process().signal("STOP");
    // Neighbours' notifications alone would never have the agent look at the devices.
    node.host()
        .ip(
            IntStream.range(0, 2000)
                .mapToObj(i -> "neigh replace 10.77.0.200 dev eth0 lladdr 02:00:00:00:00:0" + i % 2)
                .toArray(String[]::new));
    behind(node, "eth1", 1);
    agent.process().signal("CONT");
    awaitHook("eth1", "TC");
  }

  @Test
  void aCloneThatFailsIsCountedAndTheRestGoOn() {
    LanHost far = behind(node, "eth1", 1);
    startAgent("dataPath: TC");
    client(far).subscribe("t");
    List<UdpClient> subscribers = subscribers(3, List.of(newHost()), Ip.V4, "t");
    UdpClient publisher = client(newHost());
    agent.process().signal("STOP");
    node.host().ip("link del eth1");
    for (int i = 0; i < 20; i++) {
      deliver(publisher, "PUBLISH t " + i, subscribers);
    }
    agent.process().signal("CONT");
    assertThat(copies("TC")).isEqualTo(60);
    assertThat(agent.drops("tc_transmit")).isEqualTo(20);
  }
}
