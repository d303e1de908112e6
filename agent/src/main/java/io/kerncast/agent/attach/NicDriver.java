package io.kerncast.agent.attach;

import io.kerncast.linux.Device;
import io.kerncast.linux.Ethtool;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Set;

/**
 * The settings of a device's driver that decide whether XDP works on it.
 *
 * @param name empty if the device does not tell
 * @param channels its transmit queues; 0 if it does not tell
 */
record NicDriver(String name, int channels, int mtu) {
  /** Drivers that pick a channel by the CPU's number. A CPU without one sends no XDP frames. */
  private static final Set<String> CHANNEL_PER_CPU = Set.of("mlx5_core", "i40e");

  private static final Path ONLINE_CPUS = Path.of("/sys/devices/system/cpu/online");

  static NicDriver of(Device device) {
    try (Ethtool ethtool = new Ethtool()) {
      return new NicDriver(
          ethtool.driver(device.name()).orElse(""),
          ethtool.transmitChannels(device.name()).orElse(0),
          device.mtu());
    }
  }

  boolean lacksChannels() {
    try {
      return CHANNEL_PER_CPU.contains(name) && lacksChannels(Files.readString(ONLINE_CPUS));
    } catch (IOException unknown) {
      return true;
    }
  }

  /** Takes a list of CPUs such as {@code 0-3,8-11}. */
  boolean lacksChannels(String onlineCpus) {
    int highest = Integer.parseInt(onlineCpus.strip().replaceFirst(".*[,-]", ""));
    return CHANNEL_PER_CPU.contains(name) && channels <= highest;
  }
}
