package io.kerncast.e2e.pods;

import io.kerncast.bpf.libbpf.BpfFs;
import io.kerncast.bpf.libbpf.BpfMap;
import io.kerncast.bpf.libbpf.BpfObject;
import io.kerncast.bpf.libbpf.BpfProgram;
import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;

/** Cilium's layouts. A stand-in program applies the policy, and picks the pod's device. */
class Cilium extends PodLayout {
  /** As in {@code cilium_stand_in.bpf.c}. */
  static final int DENIED_PORT = 9999;

  private static final String MAC = "02:00:00:00:03:01";
  private static final String PIN = "/sys/fs/bpf/from-host";

  enum Routes {
    /** The default: one route for all pods, to a device without ARP. */
    TO_CILIUM_HOST,
    /** As on GKE and AKS, and with ENIs. */
    TO_EACH_POD
  }

  private final Routes routes;
  private BpfMap podDevices;

  Cilium(Routes routes) {
    this.routes = routes;
  }

  @Override
  void prepareNode() {
    node.withBpfFs()
        .ip(
            "link add cilium_host arp off up type veth peer name cilium_net",
            "link set cilium_net arp off up",
            "addr add " + GATEWAY + "/32 dev cilium_host");
    try (BpfObject object = new BpfObject("cilium_stand_in.bpf.o")) {
      object.load();
      podDevices = fixture.lab.own(object.map("pod_devices"));
      try (BpfProgram program = object.program("from_host")) {
        BpfFs.pin(program.descriptor(), node.path(PIN));
      }
    }
    if (routes == Routes.TO_CILIUM_HOST) {
      node.ip("route add " + SUBNET + " via " + GATEWAY + " dev cilium_host");
      applyPolicyOn("cilium_host");
    }
    node.run(
        "nft",
        "add table ip cilium; add chain ip cilium out { type filter hook output priority 0; }; add rule ip cilium out meta mark set 0xc00");
    LanFixture.sysctl(node, "ipv4/conf/all/rp_filter", 0);
  }

  private void applyPolicyOn(String device) {
    node.run("tc", "qdisc", "replace", "dev", device, "clsact");
    node.run("tc", "filter", "add", "dev", device, "egress", "bpf", "da", "pinned", PIN);
  }

  @Override
  final void connect(LanHost pod, String device) {
    addPair(pod, device);
    podDevices.put(BpfMap.index(pod.number()), BpfMap.index(node.indexOf(device)));
    if (routes == Routes.TO_EACH_POD) {
      node.ip("route add " + pod.address() + " dev " + device);
      applyPolicyOn(device);
    }
  }

  @Override
  public String toString() {
    return super.toString() + " " + routes;
  }

  void addPair(LanHost pod, String device) {
    node.connect(device, pod.host(), "eth0");
    node.ip("link set " + device + " address " + MAC);
    pod.host().ip("link set eth0 address 02:00:00:00:00:%02x".formatted(pod.number()));
    routeByFixedNeighbour(pod, GATEWAY, MAC);
  }
}
