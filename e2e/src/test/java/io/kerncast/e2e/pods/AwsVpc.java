package io.kerncast.e2e.pods;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;

/**
 * A route to each pod's veth, jumbo frames, and rules that send a pod's traffic by a second NIC.
 */
final class AwsVpc extends PodLayout {
  private static final String MAC = "02:00:00:00:02:01";

  @Override
  void prepareNode() {
    fixture.lan.host().connect("second", node, "eth1");
    fixture.lan.host().ip("link set second master lan", "link set port1 mtu 9001");
    node.ip("link set eth0 mtu 9001", "route add default via 10.77.0.254 dev eth1 onlink table 2");
    LanFixture.sysctl(node, "ipv4/conf/eth1/arp_ignore", 1);
    // The policy admits only what comes from the node itself.
    node.run(
        "nft",
        "add table ip vpc; add chain ip vpc forward { type filter hook forward priority 0; policy drop; }");
  }

  @Override
  void connect(LanHost pod, String device) {
    node.connect(device, pod.host(), "eth0");
    node.ip(
        "link set " + device + " mtu 9001 address " + MAC,
        "route add " + pod.address() + " dev " + device,
        "rule add to " + pod.address() + " lookup main priority 512",
        "rule add from " + pod.address() + " lookup 2 priority 1536");
    pod.host().ip("link set eth0 mtu 9001");
    routeByFixedNeighbour(pod, "169.254.1.1", MAC);
  }
}
