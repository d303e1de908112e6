package io.kerncast.e2e.datapath;

import static org.assertj.core.api.Assertions.assertThat;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.e2e.fixtures.LanHost.Ip;
import io.kerncast.e2e.fixtures.UdpClient;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Checks VLANs and bonds, which not every kernel is built with. */
class StackedDevicesGuestTest extends LanFixture {
  private static LanHost onVlan(LanHost station, String parent) {
    String device = parent + ".7";
    station.host().ip("link add link " + parent + " name " + device + " up type vlan id 7");
    return new LanHost(station.host(), 7, station.number()).on(device);
  }

  @Test
  void aVlanIsServedOnceOnItsOwnDeviceAndItsCopiesAreTagged() {
    LanHost broker = onVlan(node, "eth0");
    LanHost tagged = onVlan(newHost(), "eth0");
    LanHost plain = newHost();
    // The tag stays in the frame, where XDP sees it.
    lan.host().run("ethtool", "-K", "port1", "txvlan", "off");
    startAgent("dataPath: XDP");
    assertThat(agent.process().output())
        .contains("eth0 uses XDP", "eth0.7 uses TC: XDP is not used on a vlan");

    for (Ip ip : Ip.values()) {
      List<UdpClient> both =
          List.of(
              client(tagged, broker, ip).subscribe(ip.name()),
              client(plain, ip).subscribe(ip.name()));
      deliver(client(tagged, broker, ip), "PUBLISH " + ip + " tagged", both, Map.of("TC", 2));
      deliver(client(plain, ip), "PUBLISH " + ip + " plain", both, Map.of("TC", 2));
    }

    List<UdpClient> untagged = subscribers(2, List.of(plain), Ip.V4, "t");
    UdpClient publisher = client(tagged, broker, Ip.V4);
    deliver(client(plain), "PUBLISH t plain", untagged, Map.of("XDP", 2));
    deliver(publisher, "PUBLISH t tagged", untagged, Map.of("TC", 2));
    lan.host().run("ethtool", "-K", "port1", "txvlan", "on");
    deliver(publisher, "PUBLISH t stripped", untagged, Map.of("XDP", 2));

    // TC sees even a stripped tag, so the parent's hook does not stand in for the VLAN's.
    reconfigure("dataPath: TC, interfaces: [eth0]");
    deliver(publisher, "PUBLISH t unserved", untagged, Map.of("Socket", 2));
    assertNoChecksumErrors(tagged);
    assertNoChecksumErrors(plain);
  }

  @Test
  void aBondTakesOverFromItsPortsAndIsServedOnceThroughAFailoverAndUnderAVlan() {
    LanHost host = newHost();
    startAgent("dataPath: XDP");
    awaitHook("eth0", "XDP");

    lan.host().connect("spare", node.host(), "eth1");
    lan.host().ip("link set spare master lan");
    node.host()
        .ip(
            "link add bond0 type bond mode active-backup",
            "addr flush dev eth0",
            "link set eth0 down",
            "link set eth1 down",
            "link set eth0 master bond0",
            "link set eth1 master bond0",
            "link set bond0 up");
    node.on("bond0");
    LanHost broker = onVlan(node, "bond0");
    LanHost tagged = onVlan(host, "eth0");
    awaitHook("bond0", "TC");
    awaitHook("bond0.7", "TC");
    assertThat(node.host().run("ip", "link", "show", "eth0")).doesNotContain("xdp");
    for (String port : List.of("eth0", "eth1")) {
      assertThat(node.host().run("tc", "filter", "show", "dev", port, "ingress")).isEmpty();
    }

    // A switch that forgets at once floods, so the idle port gets each publish too.
    lan.host().ip("link set lan type bridge ageing_time 0");
    List<UdpClient> subscribers =
        List.of(client(host).subscribe("t"), client(tagged, broker, Ip.V4).subscribe("t"));
    for (String port : List.of("eth0", "eth1")) {
      node.host().ip("link set bond0 type bond active_slave " + port);
      deliver(client(host), "PUBLISH t by " + port, subscribers, Map.of("TC", 2));
      deliver(client(tagged, broker, Ip.V4), "PUBLISH t tagged", subscribers, Map.of("TC", 2));
    }
    assertNoChecksumErrors(host);
  }
}
