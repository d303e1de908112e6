package io.kerncast.e2e.pods;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;

/** A bridge with hairpin ports and an MTU of 1,450, and VXLAN to the other nodes. */
final class Flannel extends PodLayout {
  static final int MTU = 1450;

  @Override
  void prepareNode() {
    node.ip("link add cni0 mtu " + MTU + " up type bridge", "addr add " + GATEWAY + "/24 dev cni0");
  }

  @Override
  void connect(LanHost pod, String device) {
    node.connect(device, pod.host(), "eth0");
    node.ip(
        "link set " + device + " mtu " + MTU + " master cni0",
        "link set " + device + " type bridge_slave hairpin on");
    pod.host().ip("link set eth0 mtu " + MTU);
    joinSubnet(pod);
  }

  /** Returns a pod on another node, which this one reaches through flannel.1. */
  LanHost addRemotePod() {
    LanHost other = fixture.newHost();
    LanFixture.sysctl(other.host(), "ipv4/ip_forward", 1);
    tunnel(fixture.node, other);
    tunnel(other, fixture.node);
    return fixture.behind(other, "pod", 100 + other.number());
  }

  private static void tunnel(LanHost from, LanHost to) {
    String gateway = "10.77." + (100 + to.number()) + ".0";
    from.host()
        .ip(
            "link add flannel.1 address %s mtu %d up type vxlan id 1 dstport 8472 local %s nolearning"
                .formatted(macOf(from), MTU, from.address()),
            "addr add 10.77." + (100 + from.number()) + ".0/32 dev flannel.1",
            "neigh add " + gateway + " lladdr " + macOf(to) + " dev flannel.1 nud permanent",
            "route add " + gateway + "/24 via " + gateway + " dev flannel.1 onlink")
        .run("bridge", "fdb", "add", macOf(to), "dev", "flannel.1", "dst", to.address());
  }

  private static String macOf(LanHost node) {
    return "02:00:00:00:01:%02x".formatted(node.number());
  }
}
