package io.kerncast.agent.attach;

import io.kerncast.agent.network.Topology;
import io.kerncast.crds.Hook;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.Device;
import java.net.InetAddress;
import java.util.List;
import java.util.Optional;
import java.util.function.Predicate;

/**
 * Predicts the hook that a privileged agent would use on a device, without attaching anything. The
 * driver may still refuse XDP.
 *
 * @param remedy how to enable XDP, if an obstacle prevents it
 */
public record AttachPlan(Device device, Hook hook, String reason, Optional<String> remedy) {
  /** {@code hasForeignXdp} tells whether a device has an XDP program that is not Kerncast's. */
  public static List<AttachPlan> of(
      PubSubBrokerSpec spec,
      Topology topology,
      Optional<InetAddress> nodeAddress,
      Predicate<Device> hasForeignXdp) {
    return DeviceChoice.of(spec, topology, nodeAddress).stream()
        .map(choice -> of(choice, hasForeignXdp))
        .toList();
  }

  private static AttachPlan of(DeviceChoice choice, Predicate<Device> hasForeignXdp) {
    Device device = choice.device();
    Optional<XdpObstacle> obstacle =
        choice.earliest() == Hook.XDP
            ? XdpObstacle.of(device, NicDriver.of(device))
                .or(
                    () ->
                        Optional.of(XdpObstacle.FOREIGN_PROGRAM)
                            .filter(_ -> hasForeignXdp.test(device)))
            : Optional.empty();
    return obstacle
        .map(found -> new AttachPlan(device, Hook.TC, found.reason, Optional.of(found.remedy)))
        .orElse(new AttachPlan(device, choice.earliest(), choice.reason(), Optional.empty()));
  }
}
