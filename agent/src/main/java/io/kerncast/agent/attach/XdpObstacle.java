package io.kerncast.agent.attach;

import io.kerncast.linux.Device;
import io.kerncast.linux.XdpFeatures;
import java.util.Optional;

/** A reason why a device cannot use XDP that can be found without trying to attach. */
enum XdpObstacle {
  FEATURES_UNKNOWN(
      "this kernel does not tell whether the device can transmit XDP frames",
      "use Linux 6.3 or later; or set dataPath: TC"),
  JUMBO_FRAMES(
      "its MTU is over " + XdpObstacle.ONE_PAGE_MTU + ", and XDP takes only frames that fit a page",
      "set dataPath: TC, which serves any MTU"),
  FEW_CHANNELS(
      "its driver sends no XDP frames from a CPU that has no channel of its own",
      "give it a channel for each CPU with ethtool -L; or set dataPath: TC"),
  NO_NAPI(
      "the veth's peer has neither GRO nor XDP, so XDP frames would vanish",
      "at the other end, run: ethtool -K PEER gro on"),
  NO_REDIRECT(
      "the driver has no native XDP with redirects",
      "update the driver or use another NIC; or set dataPath: TC"),
  FOREIGN_PROGRAM(
      "another XDP program is attached",
      "have its owner take it off, as Kerncast never does; or set dataPath: TC");

  /**
   * What is left of a 4 KiB page beside XDP's headroom, the kernel's tailroom and the headers. Some
   * drivers let the MTU rise above it while XDP is attached, and then drop every large packet.
   */
  private static final int ONE_PAGE_MTU = 3498;

  /** Lets tests use XDP on veths when the kernel does not report XDP features. */
  private static final boolean TRUSTS_VETHS = Boolean.getBoolean("kerncast.trustVeths");

  final String reason;
  final String remedy;

  XdpObstacle(String reason, String remedy) {
    this.reason = reason;
    this.remedy = remedy;
  }

  /**
   * A NIC is assumed to support XDP if the kernel does not tell, since the user has asked for it.
   */
  static Optional<XdpObstacle> of(Device device, NicDriver driver) {
    if (device.mtu() > ONE_PAGE_MTU) {
      return Optional.of(JUMBO_FRAMES);
    }
    if (driver.lacksChannels()) {
      return Optional.of(FEW_CHANNELS);
    }
    Optional<XdpFeatures> features = XdpFeatures.of(device.index());
    if (features.isEmpty()) {
      return !device.isVeth() || TRUSTS_VETHS ? Optional.empty() : Optional.of(FEATURES_UNKNOWN);
    }
    if (device.isVeth() && !features.get().transmits()) {
      return Optional.of(NO_NAPI);
    }
    return features.get().redirects() ? Optional.empty() : Optional.of(NO_REDIRECT);
  }
}
