package io.kerncast.agent.attach;

import io.kerncast.linux.Device;
import io.kerncast.linux.XdpFeatures;
import java.util.Optional;

/** A reason why a device cannot use XDP that can be found without trying to attach. */
enum XdpObstacle {
  FEATURES_UNKNOWN(
      "this kernel does not tell whether the device can transmit XDP frames",
      "use Linux 6.3 or later; or set dataPath: XDP, for a NIC whose driver is known to transmit them"),
  NO_NAPI(
      "the veth's peer has neither GRO nor XDP, so XDP frames would vanish",
      "at the other end, run: ethtool -K PEER gro on"),
  NO_REDIRECT(
      "the driver has no native XDP with redirects",
      "update the driver or use another NIC; or set dataPath: TC"),
  FOREIGN_PROGRAM(
      "another XDP program is attached",
      "have its owner take it off, as Kerncast never does; or set dataPath: TC");

  /** Lets tests use XDP on veths when the kernel does not report XDP features. */
  private static final boolean TRUSTS_VETHS = Boolean.getBoolean("kerncast.trustVeths");

  final String reason;
  final String remedy;

  XdpObstacle(String reason, String remedy) {
    this.reason = reason;
    this.remedy = remedy;
  }

  /**
   * With {@code forceXdp}, a NIC is assumed to support XDP if the kernel does not report its
   * features.
   */
  static Optional<XdpObstacle> of(Device device, boolean forceXdp) {
    Optional<XdpFeatures> features = XdpFeatures.of(device.index());
    if (features.isEmpty()) {
      return (device.isVeth() ? TRUSTS_VETHS : forceXdp)
          ? Optional.empty()
          : Optional.of(FEATURES_UNKNOWN);
    }
    if (device.isVeth() && !features.get().transmits()) {
      return Optional.of(NO_NAPI);
    }
    return features.get().redirects() ? Optional.empty() : Optional.of(NO_REDIRECT);
  }
}
