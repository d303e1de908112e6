package io.kerncast.agent.attach;

import io.kerncast.agent.network.Topology;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.Hook;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.Device;
import java.net.InetAddress;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/**
 * The hook that a privileged agent would give a device, found without attaching anything. The
 * driver may still refuse XDP when it is asked.
 *
 * @param remedy what would bring XDP, if the device could have had it
 */
public record AttachPlan(Device device, Hook hook, String reason, Optional<String> remedy) {
  /** {@code isTaken} says whether someone else's XDP program is on a device. */
  public static List<AttachPlan> of(
      PubSubBrokerSpec spec,
      Topology topology,
      Optional<InetAddress> nodeAddress,
      Predicate<Device> isTaken) {
    return DeviceChoice.of(spec, topology, nodeAddress).stream()
        .map(choice -> of(choice, spec.dataPath() == DataPath.XDP, isTaken))
        .toList();
  }

  private static AttachPlan of(DeviceChoice choice, boolean insist, Predicate<Device> isTaken) {
    Device device = choice.device();
    Optional<XdpObstacle> obstacle =
        choice.earliest() == Hook.XDP
            ? XdpObstacle.of(device, insist)
                .or(() -> Optional.of(XdpObstacle.TAKEN).filter(_ -> isTaken.test(device)))
            : Optional.empty();
    return obstacle
        .map(found -> new AttachPlan(device, Hook.TC, found.reason, Optional.of(found.remedy)))
        .orElse(new AttachPlan(device, choice.earliest(), choice.reason(), Optional.empty()));
  }
}
