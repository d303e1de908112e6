package io.kerncast.agent.doctor;

import static io.kerncast.agent.doctor.Finding.Level.FAIL;
import static io.kerncast.agent.doctor.Finding.Level.NOTE;
import static io.kerncast.agent.doctor.Finding.Level.OK;
import static io.kerncast.agent.doctor.Finding.Level.UNKNOWN;
import static io.kerncast.agent.doctor.Finding.Level.WARN;

import io.kerncast.agent.attach.AttachPlan;
import io.kerncast.agent.network.Topology;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.Device;
import io.kerncast.linux.Ethtool;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/** Checks the drivers, hooks and MTUs of the devices that an agent would serve. */
final class DeviceChecks {

  private static final int IPV4_AND_UDP_BYTES = 28;
  private static final int IPV6_AND_UDP_BYTES = 48;

  private DeviceChecks() {}

  static List<Finding> of(
      PubSubBrokerSpec spec, Topology topology, Optional<InetAddress> nodeAddress) {
    List<AttachPlan> plans =
        AttachPlan.of(
            spec, topology, nodeAddress, device -> AttachedPrograms.of(device).hasForeignXdp());
    if (plans.isEmpty()) {
      return List.of(
          WARN.of(
              "devices",
              "no interface is selected, so an agent would have only the socket path",
              spec.interfaces().isEmpty()
                  ? "give a device an address"
                  : "correct spec.interfaces: nothing matches " + spec.interfaces()));
    }
    List<Finding> findings = new ArrayList<>();
    try (Ethtool ethtool = new Ethtool()) {
      plans.forEach(each -> check(each, ethtool.driver(each.device().name()), findings));
    }
    List<Device> up = plans.stream().map(AttachPlan::device).filter(Device::up).toList();
    findings.add(
        up.stream()
            .min(Comparator.comparingInt(Device::mtu))
            .map(DeviceChecks::smallestMtu)
            .orElse(FAIL.of("devices", "none of the selected interfaces is up")));
    return findings;
  }

  private static void check(AttachPlan plan, Optional<String> driver, List<Finding> findings) {
    Device device = plan.device();
    String name = device.name();
    AttachedPrograms programs = AttachedPrograms.of(device);
    String text =
        "%s (driver %s, MTU %d): %s"
            .formatted(plan.hook(), driver.orElse("unknown"), device.mtu(), plan.reason());
    if (!device.up()) {
      findings.add(NOTE.of(name, "it is down, or has no carrier", "ip link set " + name + " up"));
    } else {
      findings.add(
          plan.remedy().map(remedy -> WARN.of(name, text, remedy)).orElse(OK.of(name, text)));
    }
    if (!programs.complete()) {
      findings.add(UNKNOWN.of(name, programs.describe() + "; only root can see and name them all"));
    } else if (!programs.aheadOfOurs().isEmpty()) {
      findings.add(
          WARN.of(
              name,
              programs.describe()
                  + "; if one ahead of Kerncast's ends the chain, the socket path serves",
              "have "
                  + String.join(", ", programs.aheadOfOurs())
                  + " pass the broker's ports on, or attach later"));
    } else if (programs.xdp().isPresent() || !programs.tc().isEmpty()) {
      findings.add(OK.of(name, programs.describe()));
    }
  }

  private static Finding smallestMtu(Device device) {
    return OK.of(
        "MTU",
        "the smallest is %s's: a datagram of over %d bytes (IPv6: %d) takes the socket path there"
            .formatted(
                device.name(),
                device.mtu() - IPV4_AND_UDP_BYTES,
                device.mtu() - IPV6_AND_UDP_BYTES));
  }
}
