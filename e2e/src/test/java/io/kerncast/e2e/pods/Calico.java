package io.kerncast.e2e.pods;

import io.kerncast.e2e.fixtures.LanHost;

/**
 * A route to each pod's veth, which has no address, and a policy that admits only the node's own
 * traffic.
 */
final class Calico extends PodLayout {
  private static final String MAC = "ee:ee:ee:ee:ee:ee";

  @Override
  void prepareNode() {
    node.ip("route add blackhole " + SUBNET)
        .run(
            "nft",
            "add table ip calico; add chain ip calico forward { type filter hook forward priority 0; policy drop; }");
  }

  @Override
  void connect(LanHost pod, String device) {
    node.connect(device, pod.host(), "eth0");
    node.ip(
        "link set " + device + " address " + MAC, "route add " + pod.address() + " dev " + device);
    routeByFixedNeighbour(pod, "169.254.1.1", MAC);
  }
}
