package io.kerncast.agent.network;

import static java.util.stream.Collectors.toMap;
import static java.util.stream.Collectors.toSet;

import io.kerncast.client.net.Cidr;
import io.kerncast.linux.Device;
import io.kerncast.linux.RouteNetlink.Address;
import java.net.InetAddress;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/** The node's devices, by index, and its addresses at one moment. */
public record Topology(Map<Integer, Device> devices, List<Address> addresses) {
  public static Topology of(List<Device> devices, List<Address> addresses) {
    // A dump that a change interrupts may name a device twice; the change brings another dump.
    return new Topology(
        devices.stream().collect(toMap(Device::index, device -> device, (_, later) -> later)),
        addresses);
  }

  /** The addresses that a packet from another host can be meant for. */
  public Set<InetAddress> ownAddresses() {
    return routable().stream()
        .filter(own -> !own.tentative())
        .map(Address::address)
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
