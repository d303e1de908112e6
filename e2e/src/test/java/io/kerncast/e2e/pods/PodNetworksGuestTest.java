package io.kerncast.e2e.pods;

import io.kerncast.client.net.Endpoints;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

/** The pod networks that need netkit, Open vSwitch or IPVS, which the guest's Linux 6.12 has. */
class PodNetworksGuestTest extends PodFixture {
  static List<PodLayout> layouts() {
    return List.of(new Netkit(), new OpenVSwitch());
  }

  @ParameterizedTest
  @MethodSource("layouts")
  void newPodsPublishAndReceiveByTc(PodLayout layout) {
    layout.install(this);
    addServiceByNftables();
    startAgentWithService();
    assertNewPodsAreServedByTc(layout);
  }

  @Test
  void podsBehindIpvsGetCopiesFromTheServicesAddress() {
    Calico calico = new Calico();
    calico.install(this);
    String service = Endpoints.format(SERVICE);
    node.host()
        .ip(
            "link add kube-ipvs0 type dummy",
            "addr add " + SERVICE.getHostString() + "/32 dev kube-ipvs0");
    node.host().run("ipvsadm", "--add-service", "--udp-service", service, "--scheduler", "rr");
    node.host()
        .run(
            "ipvsadm",
            "--add-server",
            "--udp-service",
            service,
            "--real-server",
            node.address(),
            "--masquerading");
    // kube-proxy sets this, and its rules turn connection tracking on.
    sysctl(node.host(), "ipv4/vs/conntrack", 1);
    node.host()
        .run(
            "nft",
            "add table ip proxy; add chain ip proxy in { type filter hook input priority 0; }; add rule ip proxy in ct state invalid drop");
    startAgentWithService();
    assertNewPodsAreServedByTc(calico);
  }
}
