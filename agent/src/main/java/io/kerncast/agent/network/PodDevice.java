package io.kerncast.agent.network;

import io.kerncast.client.net.Cidr;
import io.kerncast.client.net.Endpoints;
import io.kerncast.linux.Device;
import io.kerncast.linux.RouteNetlink;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * A device that leads to exactly one pod.
 *
 * @param master the index of the bridge that it is a port of, or else its own
 * @param addresses the pod's, without link-local ones; empty until it has some
 */
public record PodDevice(Device device, int master, List<InetAddress> addresses) {
  /** Lists them by index. {@code addressesBehind} is asked only about a bridge's ports. */
  public static List<PodDevice> all(
      Topology topology, PodNetwork pods, Function<Device, List<InetAddress>> addressesBehind) {
    List<PodDevice> found = new ArrayList<>();
    // An IPv6 gateway address on a pod's device has a route there too.
    Set<InetAddress> taken =
        topology.addresses().stream()
            .map(RouteNetlink.Address::address)
            .collect(Collectors.toCollection(HashSet::new));
    for (Device device : new TreeMap<>(topology.devices()).values()) {
      Set<Cidr> routed = pods.sources().get(device.index());
      if (routed == null || device.peerNamespace() == Device.NO_PEER) {
        continue;
      }
      Set<Cidr> subnets = pods.sources().getOrDefault(device.master(), Set.of());
      Stream<InetAddress> addresses =
          device.master() == 0
              ? routed.stream().map(Cidr::network)
              : addressesBehind.apply(device).stream()
                  .filter(address -> subnets.stream().anyMatch(net -> net.contains(address)));
      found.add(
          new PodDevice(
              device,
              device.master() == 0 ? device.index() : device.master(),
              addresses
                  .filter(address -> !address.isLinkLocalAddress() && !address.isMulticastAddress())
                  // A pod cannot pass for an older one by adding that one's address.
                  .filter(taken::add)
                  .sorted(Comparator.comparing(Endpoints::format))
                  .toList()));
    }
    return found;
  }

  public int index() {
    return device.index();
  }

  /** Its address of the group's IP version, or else any. */
  public Optional<InetAddress> addressFor(InetAddress group) {
    return addresses.stream()
        .filter(address -> address.getClass() == group.getClass())
        .findFirst()
        .or(() -> addresses.stream().findFirst());
  }
}
