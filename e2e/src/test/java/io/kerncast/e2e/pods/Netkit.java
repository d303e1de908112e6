package io.kerncast.e2e.pods;

import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.linux.NetkitPair;

/** Cilium with netkit pairs in L3 mode, which have no ARP, and a route to each pod. */
final class Netkit extends Cilium {
  Netkit() {
    super(Routes.TO_EACH_POD);
  }

  @Override
  void addPair(LanHost pod, String device) {
    node.call(() -> NetkitPair.add(device, "peer"));
    node.ip(
        "link set peer netns "
            + pod.host().start("sh", "-c", "echo entered; exec cat").awaitOutput("entered").pid()
            + " name eth0",
        "link set " + device + " up");
    pod.host()
        .ip(
            "link set eth0 up",
            "addr add " + pod.address() + "/32 dev eth0",
            "route add default dev eth0");
  }
}
