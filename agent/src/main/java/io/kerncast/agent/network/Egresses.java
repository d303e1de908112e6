package io.kerncast.agent.network;

import io.kerncast.bpf.plane.Egress;
import io.kerncast.linux.Device;
import io.kerncast.linux.Ethtool;
import java.util.HashMap;
import java.util.Map;
import java.util.OptionalInt;
import java.util.Set;

/** Asks the drivers what limits each device that copies leave by, and remembers the answers. */
final class Egresses {
  /** For a device that does not tell. TC learns of a slower one from its qdisc. */
  private static final int GUESSED_MBPS = 10_000;

  private static final Set<String> GSO_FEATURES =
      Set.of("tx-udp-segmentation", "tx-checksum-ip-generic");

  private final Map<Integer, Egress> known = new HashMap<>();

  Egress of(Device device) {
    return known.computeIfAbsent(device.index(), _ -> describe(device));
  }

  void forget() {
    known.clear();
  }

  private static Egress describe(Device device) {
    try (Ethtool ethtool = new Ethtool()) {
      if (device.isVeth() || Set.of("bridge", "netkit").contains(device.kind())) {
        return new Egress(
            device.index(),
            device.isVeth() ? Egress.Kind.VETH : Egress.Kind.VIRTUAL,
            device.queueLength() > 0 ? GUESSED_MBPS : 0,
            !ethtool.features(device.name()).containsAll(GSO_FEATURES));
      }
      OptionalInt mbps = ethtool.speed(device.name());
      Egress.Kind kind = mbps.isPresent() ? Egress.Kind.NIC : Egress.Kind.NIC_OF_UNKNOWN_SPEED;
      return new Egress(device.index(), kind, mbps.orElse(GUESSED_MBPS), false);
    }
  }
}
