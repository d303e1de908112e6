package io.kerncast.agent.attach;

import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.network.Topology;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.Hook;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.Device;
import io.kerncast.linux.RouteNetlink.Address;
import java.net.InetAddress;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/** A device to serve, and the earliest hook that is worth trying on it. */
record DeviceChoice(Device device, Hook earliest, String reason) {
  /**
   * Chooses the devices to serve. If the node's address is unknown, every device with an address
   * counts as the node's main device.
   */
  static List<DeviceChoice> of(
      PubSubBrokerSpec spec, Topology topology, Optional<InetAddress> nodeAddress) {
    Predicate<Address> isNodeAddress = own -> own.address().equals(nodeAddress.orElse(null));
    Set<Integer> main = devicesWith(topology, isNodeAddress.or(_ -> nodeAddress.isEmpty()));
    // A routed pod network puts no address on the node's end of a veth, or a host address.
    Set<Integer> uplinks =
        devicesWith(
            topology,
            isNodeAddress.or(own -> own.prefixLength() < own.address().getAddress().length * 8));
    Predicate<Device> facesPod =
        device ->
            Set.of("veth", "netkit").contains(device.kind()) && !uplinks.contains(device.index());
    Predicate<Device> selected =
        spec.interfaces().isEmpty()
            ? facesPod.or(device -> main.contains(device.index()))
            : matching(spec.interfaces());
    return topology.devices().values().stream()
        .filter(selected.and(device -> !device.name().equals("lo") || !spec.interfaces().isEmpty()))
        .map(device -> topmost(device, topology))
        .distinct()
        .sorted(Comparator.comparing(Device::name))
        .map(device -> choose(device, spec.dataPath(), facesPod.test(device)))
        .toList();
  }

  private static Set<Integer> devicesWith(Topology topology, Predicate<Address> condition) {
    return topology.routable().stream().filter(condition).map(Address::device).collect(toSet());
  }

  /**
   * Returns the bridge or bond that the device belongs to, if any. A port's packets arrive again on
   * its master, so only the master is served.
   */
  private static Device topmost(Device device, Topology topology) {
    Device master = topology.devices().get(device.master());
    return master != null && Set.of("bridge", "bond", "team").contains(master.kind())
        ? topmost(master, topology)
        : device;
  }

  private static DeviceChoice choose(Device device, DataPath wanted, boolean facesPod) {
    if (wanted == DataPath.SOCKET) {
      return new DeviceChoice(device, Hook.SOCKET, "dataPath is Socket");
    }
    if (device.mac().isEmpty()) {
      return new DeviceChoice(device, Hook.SOCKET, "it is not an Ethernet device");
    }
    if (wanted == DataPath.TC) {
      return new DeviceChoice(device, Hook.TC, "dataPath is TC");
    }
    if (facesPod) {
      return new DeviceChoice(device, Hook.TC, "it faces a pod");
    }
    if (!device.kind().isEmpty() && !device.isVeth()) {
      return new DeviceChoice(device, Hook.TC, "XDP is not used on a " + device.kind());
    }
    return new DeviceChoice(device, Hook.XDP, "the driver runs and transmits native XDP");
  }

  private static Predicate<Device> matching(List<String> globs) {
    Pattern any = Pattern.compile(globs.stream().map(DeviceChoice::regex).collect(joining("|")));
    return device -> any.matcher(device.name()).matches();
  }

  /** {@code *}, {@code ?} and classes of letters and digits such as {@code [0-3]}. */
  private static String regex(String glob) {
    return Pattern.compile("\\*+|\\[(?:[0-9]-[0-9]|[a-z]-[a-z]|[0-9A-Za-z])+]|.", Pattern.DOTALL)
        .matcher(glob)
        .results()
        .map(part -> regexOfPart(part.group()))
        .collect(joining());
  }

  private static String regexOfPart(String part) {
    if (part.startsWith("*")) {
      return ".*";
    }
    if (part.equals("?")) {
      return ".";
    }
    boolean backwards = false;
    for (int dash = part.indexOf('-', 1); dash > 0; dash = part.indexOf('-', dash + 1)) {
      backwards |= part.charAt(dash - 1) > part.charAt(dash + 1);
    }
    return part.length() > 2 && !backwards ? part : Pattern.quote(part);
  }
}
