package io.kerncast.agent.network;

import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.linux.Device;
import io.kerncast.linux.Ethtool;
import java.util.HashMap;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Set;

/** Asks the drivers what limits each device that copies leave by, and remembers the answers. */
final class EgressDevices {
  /** For a device that does not tell. TC learns of a slower one from its qdisc. */
  private static final int GUESSED_MBPS = 10_000;

  private static final Set<String> GSO_FEATURES =
      Set.of("tx-udp-segmentation", "tx-checksum-ip-generic");

  private final Map<Integer, EgressDevice> known = new HashMap<>();

  EgressDevice of(Device device) {
    return known.computeIfAbsent(device.index(), _ -> describe(device));
  }

  void forget() {
    known.clear();
  }

  private static EgressDevice describe(Device device) {
    boolean shaped = device.qdisc().equals("tbf");
    try (Ethtool ethtool = new Ethtool()) {
      if (device.isVeth() || Set.of("bridge", "netkit").contains(device.kind())) {
        return new EgressDevice(
            device.index(),
            device.isVeth() ? EgressDevice.Kind.VETH : EgressDevice.Kind.VIRTUAL,
            device.queueLength() > 0 ? GUESSED_MBPS : 0,
            !ethtool.features(device.name()).containsAll(GSO_FEATURES),
            shaped);
      }
      OptionalInt mbps = ethtool.speed(device.name());
      EgressDevice.Kind kind =
          mbps.isPresent() ? EgressDevice.Kind.NIC : EgressDevice.Kind.NIC_OF_UNKNOWN_SPEED;
      return new EgressDevice(device.index(), kind, mbps.orElse(GUESSED_MBPS), false, shaped);
    }
  }
}
