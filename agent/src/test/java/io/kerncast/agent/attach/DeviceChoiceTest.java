package io.kerncast.agent.attach;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.kerncast.agent.network.Topology;
import io.kerncast.crds.Hook;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.Device;
import io.kerncast.linux.Mac;
import io.kerncast.linux.RouteNetlink.Address;
import io.kerncast.linux.RouteNetlink.RouteEntry;
import java.net.InetAddress;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DeviceChoiceTest {
  private static final InetAddress NODE = InetAddress.ofLiteral("10.0.0.1");
  private static final Topology TOPOLOGY =
      Topology.of(
          List.of(
              device(1, "bond0", "bond", 0),
              device(2, "eth0", "", 1),
              device(3, "eth1", "", 0),
              device(4, "cni0", "bridge", 0),
              device(5, "veth5", "veth", 4),
              device(6, "cali6", "veth", 0)),
          List.of(
              new Address(1, NODE, 24, false),
              new Address(3, InetAddress.ofLiteral("10.1.0.1"), 24, false),
              new Address(6, InetAddress.ofLiteral("10.2.0.1"), 32, false)),
          List.of());

  private static Device device(int index, String name, String kind, int master) {
    return new Device(
        index,
        name,
        Optional.of(new Mac(index)),
        kind,
        true,
        1500,
        master,
        "noqueue",
        0,
        0,
        Device.NO_PEER);
  }

  private static List<String> chosen(Optional<InetAddress> node, String... globs) {
    return chosen(TOPOLOGY, "XDP", node, globs);
  }

  private static List<String> chosen(
      Topology topology, String dataPath, Optional<InetAddress> node, String... globs) {
    var spec =
        new ObjectMapper()
            .convertValue(
                Map.of("dataPath", dataPath, "interfaces", globs), PubSubBrokerSpec.class);
    return DeviceChoice.of(spec, topology, node).stream()
        .map(c -> c.device().name() + " " + c.earliest())
        .toList();
  }

  @Test
  void autoLeavesXdpOffANicAndSaysHowToOptIn() {
    assertThat(DeviceChoice.of(PubSubBrokerSpec.DEFAULTS, TOPOLOGY, Optional.empty()).getLast())
        .matches(choice -> choice.device().name().equals("eth1") && choice.earliest() == Hook.TC)
        .matches(choice -> choice.reason().endsWith("set dataPath: XDP to opt in"));
  }

  @ParameterizedTest
  @CsvSource({"lo, ''", "node0, dummy"})
  void aNodeAddressThatIsOnNoNicSelectsTheNicsThatLeadToRouters(String name, String kind) {
    Topology topology =
        Topology.of(
            List.of(device(1, name, kind, 0), device(2, "eth0", "", 0), device(3, "eth1", "", 0)),
            List.of(new Address(1, NODE, 32, false)),
            List.of(new RouteEntry(InetAddress.ofLiteral("10.0.0.0"), 8, 2, true)));
    assertThat(chosen(topology, "Auto", Optional.of(NODE))).containsExactly("eth0 TC");
  }

  @Test
  void openVSwitchIsServedAtItsInternalPorts() {
    Topology topology =
        Topology.of(
            List.of(
                device(1, "eth0", "", 0),
                device(2, "ovs-system", "openvswitch", 0),
                device(3, "gw0", "openvswitch", 0),
                device(4, "pod", "veth", 2)),
            List.of(
                new Address(1, NODE, 24, false),
                new Address(3, InetAddress.ofLiteral("10.1.0.1"), 24, false)),
            List.of());
    assertThat(chosen(topology, "Auto", Optional.of(NODE))).containsExactly("eth0 TC", "gw0 TC");
  }

  @Test
  void byDefaultTheNodesDeviceAndPodFacingDevicesAreServedAtTheirMasters() {
    assertThat(chosen(Optional.of(NODE))).containsExactly("bond0 TC", "cali6 TC", "cni0 TC");
    assertThat(chosen(Optional.empty()))
        .containsExactly("bond0 TC", "cali6 TC", "cni0 TC", "eth1 XDP");
  }

  @Test
  void aGlobIsNoRegularExpression() {
    assertThat(chosen(Optional.empty(), "e*")).containsExactly("bond0 TC", "eth1 XDP");
    assertThat(chosen(Optional.empty(), "e?h[1-3]")).containsExactly("eth1 XDP");
    assertThat(chosen(Optional.empty(), "eth.", "(", "[9-0]", "[", "\\E.*", "eth1|x")).isEmpty();
  }
}
