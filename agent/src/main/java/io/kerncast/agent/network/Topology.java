package io.kerncast.agent.network;

import static java.util.stream.Collectors.toMap;
import static java.util.stream.Collectors.toSet;

import io.kerncast.client.net.Cidr;
import io.kerncast.linux.Device;
import io.kerncast.linux.RouteNetlink;
import io.kerncast.linux.RouteNetlink.Address;
import io.kerncast.linux.RouteNetlink.RouteEntry;
import java.net.InetAddress;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/** The node's devices, addresses and routes at one moment. Devices are keyed by index. */
public record Topology(
    Map<Integer, Device> devices, List<Address> addresses, List<RouteEntry> routes) {
  public static Topology read(RouteNetlink netlink) {
    return of(netlink.devices(), netlink.addresses(), netlink.routes());
  }

  public static Topology of(
      List<Device> devices, List<Address> addresses, List<RouteEntry> routes) {
    // A dump that a change interrupts may name a device twice; the change brings another dump.
    return new Topology(
        devices.stream().collect(toMap(Device::index, device -> device, (_, later) -> later)),
        addresses,
        routes);
  }

  /** The addresses that a packet from another host can be meant for. */
  public Set<InetAddress> ownAddresses() {
    return routable().stream()
        .filter(own -> !own.tentative())
        .map(Address::address)
        .collect(toSet());
  }

  /** The devices that have an address with a subnet, or a default route. */
  public Set<Integer> uplinks() {
    return Stream.concat(
            routable().stream()
                .filter(own -> own.prefixLength() < own.address().getAddress().length * 8)
                .map(Address::device),
            defaultRouteDevices().stream())
        .collect(toSet());
  }

  Set<Integer> defaultRouteDevices() {
    return routes.stream()
        .filter(route -> route.prefixLength() == 0)
        .map(RouteEntry::device)
        .collect(toSet());
  }

  /** The networks that the node is on. */
  public Set<Cidr> networks() {
    return routable().stream()
        .map(own -> new Cidr(own.address(), own.prefixLength()))
        .collect(toSet());
  }

  /** All but loopback and link-local addresses, and the Services' that kube-proxy parks here. */
  public List<Address> routable() {
    return addresses.stream()
        .filter(own -> !own.address().isLoopbackAddress() && !own.address().isLinkLocalAddress())
        .filter(
            own ->
                Optional.ofNullable(devices.get(own.device()))
                    .filter(device -> device.name().equals("kube-ipvs0"))
                    .isEmpty())
        .toList();
  }
}
