package io.kerncast.e2e.pods;

import io.kerncast.e2e.fixtures.LanFixture;
import io.kerncast.e2e.fixtures.LanHost;
import io.kerncast.lab.Host;

/** Builds the devices, routes and policy of one CNI on a node. Pods are at 10.77.101.NUMBER. */
abstract class PodLayout {
  static final int NET = 101;
  static final String SUBNET = "10.77.101.0/24";
  static final String GATEWAY = "10.77.101.1";

  LanFixture fixture;
  Host node;

  final void install(LanFixture on) {
    fixture = on;
    node = on.node.host();
    LanFixture.sysctl(node, "ipv4/ip_forward", 1);
    prepareNode();
  }

  /** Does what the CNI does when it starts. */
  void prepareNode() {}

  /** Joins a new pod's eth0 to the node, and gives it its address and routes. */
  abstract void connect(LanHost pod, String device);

  boolean carriesMulticast() {
    return true;
  }

  /** The name of the node's device for the pod. */
  String deviceOf(int number) {
    return "pod" + number;
  }

  final LanHost addPod(int number) {
    LanHost pod = new LanHost(fixture.lab.host(), NET, number);
    connect(pod, deviceOf(number));
    return pod;
  }

  /** Gives the pod a host address, and a default route by a gateway whose MAC address is fixed. */
  static void routeByFixedNeighbour(LanHost pod, String gateway, String mac) {
    pod.host()
        .ip(
            "addr add " + pod.address() + "/32 dev eth0",
            "route add " + gateway + " dev eth0",
            "neigh replace " + gateway + " lladdr " + mac + " dev eth0 nud permanent",
            "route add default via " + gateway);
  }

  /** Gives the pod an address in the subnet that it shares with the other pods. */
  static void joinSubnet(LanHost pod) {
    pod.host().ip("addr add " + pod.address() + "/24 dev eth0", "route add default via " + GATEWAY);
  }

  @Override
  public String toString() {
    return getClass().getSimpleName();
  }
}
