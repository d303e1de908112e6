package io.kerncast.e2e.pods;

import io.kerncast.e2e.fixtures.LanHost;
import java.util.stream.Stream;

/** The pods' veths are ports of a kernel datapath, and the node is behind an internal port. */
final class OpenVSwitch extends PodLayout {
  private static final String GATEWAY_MAC = "02:00:00:00:04:01";

  @Override
  void prepareNode() {
    node.run("modprobe", "openvswitch");
    dpctl("add-dp", "ovs-system");
    dpctl("add-if", "ovs-system", "gw0,type=internal,port_no=1");
    node.ip("link set gw0 address " + GATEWAY_MAC + " up", "addr add " + GATEWAY + "/24 dev gw0");
  }

  @Override
  boolean carriesMulticast() {
    return false;
  }

  @Override
  void connect(LanHost pod, String device) {
    int port = pod.number();
    String mac = "02:00:00:00:00:%02x".formatted(port);
    node.connect(device, pod.host(), "eth0");
    pod.host().ip("link set eth0 address " + mac);
    dpctl("add-if", "ovs-system", device + ",port_no=" + port);
    dpctl(
        "add-flow",
        "ovs-system",
        "in_port(%d),eth(),eth_type(0x0800),ipv4(src=%s)".formatted(port, pod.address()),
        "1");
    dpctl(
        "add-flow",
        "ovs-system",
        "in_port(1),eth(),eth_type(0x0800),ipv4(dst=%s)".formatted(pod.address()),
        "" + port);
    node.ip("neigh replace " + pod.address() + " lladdr " + mac + " dev gw0 nud permanent");
    routeByFixedNeighbour(pod, GATEWAY, GATEWAY_MAC);
  }

  private void dpctl(String... arguments) {
    node.start(Stream.concat(Stream.of("ovs-dpctl"), Stream.of(arguments)).toList()).awaitSuccess();
  }
}
