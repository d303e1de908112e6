package io.kerncast.agent.attach;

import static java.util.stream.Collectors.joining;
import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.network.PodNetwork;
import io.kerncast.agent.network.Topology;
import io.kerncast.crds.DataPath;
import io.kerncast.crds.Hook;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.Device;
import io.kerncast.linux.RouteNetlink.Address;
import io.kerncast.linux.RouteNetlink.RouteEntry;
import java.net.InetAddress;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** A device to serve, and the earliest hook that is worth trying on it. */
record DeviceChoice(Device device, Hook earliest, String reason) {
  /**
   * Chooses the devices to serve. If the node's address is unknown, every device with an address
   * counts as the node's main device.
   */
  static List<DeviceChoice> of(
      PubSubBrokerSpec spec, Topology topology, Optional<InetAddress> nodeAddress) {
    Predicate<Address> isNodeAddress = own -> own.address().equals(nodeAddress.orElse(null));
    Set<Integer> main = mainDevices(topology, isNodeAddress.or(_ -> nodeAddress.isEmpty()));
    Set<Integer> uplinks = new HashSet<>(topology.uplinks());
    uplinks.addAll(devicesWith(topology, isNodeAddress));
    Predicate<Device> facesPod =
        device ->
            switch (device.kind()) {
              case "veth", "netkit" ->
                  !uplinks.contains(device.index()) && !isOvsPort(device, topology);
              case "openvswitch" -> uplinks.contains(device.index());
              default -> false;
            };
    Predicate<Device> selected =
        spec.interfaces().isEmpty()
            ? facesPod.or(device -> main.contains(device.index()))
            : matching(spec.interfaces());
    // Multicast must be taken from each pod before a bridge floods it, whatever is selected.
    Stream<Device> forMulticast =
        spec.multicast() == null
            ? Stream.empty()
            : Stream.concat(
                PodNetwork.bridgePorts(topology),
                topology.devices().values().stream()
                    .filter(facesPod)
                    .map(device -> topmost(device, topology)));
    return Stream.concat(
            topology.devices().values().stream()
                .filter(selected)
                .map(device -> topmost(device, topology)),
            forMulticast)
        .distinct()
        .sorted(Comparator.comparing(Device::name))
        .map(device -> choose(device, spec.dataPath(), facesPod.test(device)))
        .toList();
  }

  /**
   * The devices that have such an address. No packet arrives by {@code lo} or a dummy device, so in
   * place of one of those, every device counts that has a subnet or leads to a router.
   */
  private static Set<Integer> mainDevices(Topology topology, Predicate<Address> condition) {
    Predicate<Integer> takesNoTraffic =
        index ->
            Optional.ofNullable(topology.devices().get(index))
                .filter(device -> !device.name().equals("lo") && !device.kind().equals("dummy"))
                .isEmpty();
    Set<Integer> main = new HashSet<>(devicesWith(topology, condition));
    if (main.removeIf(takesNoTraffic) || main.isEmpty()) {
      main.addAll(topology.uplinks());
      topology.routes().stream()
          .filter(RouteEntry::hasGateway)
          .forEach(route -> main.add(route.device()));
      main.removeIf(takesNoTraffic);
    }
    return main;
  }

  /** Such a port's packets reach the node by an internal port, once the switch has checked them. */
  private static boolean isOvsPort(Device device, Topology topology) {
    Device master = topology.devices().get(device.master());
    return master != null && master.kind().equals("openvswitch");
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
    if (wanted == DataPath.AUTO && !device.isVeth()) {
      return new DeviceChoice(
          device,
          Hook.TC,
          "XDP can reset a NIC and slow its other traffic, so Auto leaves it off; set dataPath: XDP to opt in");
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
