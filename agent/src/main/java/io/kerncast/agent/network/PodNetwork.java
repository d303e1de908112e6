package io.kerncast.agent.network;

import static java.util.Objects.requireNonNull;
import static java.util.stream.Collectors.groupingBy;
import static java.util.stream.Collectors.toSet;

import io.kerncast.client.net.Cidr;
import io.kerncast.linux.Device;
import io.kerncast.linux.RouteNetlink.RouteEntry;
import java.net.InetAddress;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;

/**
 * How the node's CNI reaches its pods, as far as the devices and routes show.
 *
 * @param sources for each device that leads to pods, the networks that route back to it. A bridge's
 *     port has none, since its unicast is served on the bridge.
 * @param networks the addresses of the node's pods
 * @param ciliumNetworks what is routed to {@code cilium_host}, whose programs pick the pod's device
 * @param copyMark the skb mark that makes the CNI's policy treat a program's copy like one from a
 *     socket; 0 for none
 */
public record PodNetwork(
    Map<Integer, Set<Cidr>> sources, Set<Cidr> networks, Set<Cidr> ciliumNetworks, int copyMark) {
  public static final PodNetwork NONE = new PodNetwork(Map.of(), Set.of(), Set.of(), 0);

  private static final String CILIUM_HOST = "cilium_host";

  /** Cilium's MARK_MAGIC_HOST, which its iptables rules give to what the node's sockets send. */
  private static final int CILIUM_HOST_MARK = 0xc00;

  /** {@code addressesBehind} lists the addresses at a device's other end. Only Cilium needs it. */
  public static PodNetwork of(
      Topology topology, Function<Device, List<InetAddress>> addressesBehind) {
    Map<Integer, Set<Cidr>> sources = new HashMap<>();
    podDevices(topology).forEach(device -> sources.put(device.index(), new HashSet<>()));
    bridgePorts(topology).forEach(port -> sources.put(port.index(), new HashSet<>()));
    Set<Cidr> networks = new HashSet<>();
    Set<Cidr> cilium = new HashSet<>();
    for (RouteEntry route : topology.routes()) {
      Set<Cidr> behindDevice = sources.get(route.device());
      if (behindDevice != null) {
        Cidr network = new Cidr(route.network(), route.prefixLength());
        behindDevice.add(network);
        if (route.network().isLinkLocalAddress() || route.network().isMulticastAddress()) {
          continue;
        }
        if (requireNonNull(topology.devices().get(route.device())).name().equals(CILIUM_HOST)) {
          cilium.add(network);
          networks.add(network);
        } else if (!route.hasGateway()) {
          networks.add(network);
        }
      }
    }
    if (!cilium.isEmpty()) {
      sources.forEach(
          (index, behindDevice) ->
              Stream.ofNullable(topology.devices().get(index))
                  .filter(device -> device.peerNamespace() != Device.NO_PEER)
                  .flatMap(device -> addressesBehind.apply(device).stream())
                  .filter(address -> contains(cilium, address))
                  .forEach(
                      address ->
                          behindDevice.add(new Cidr(address, address.getAddress().length * 8))));
    }
    // Cilium reads the mark even where no route leads to cilium_host, as on GKE and AKS.
    boolean hasCilium =
        topology.devices().values().stream().anyMatch(device -> device.name().equals(CILIUM_HOST));
    return new PodNetwork(sources, networks, cilium, hasCilium ? CILIUM_HOST_MARK : 0);
  }

  /**
   * A routed pod network puts no subnet on the node's end of a veth or netkit pair. A bridged one
   * has a bridge with only such ports, or an internal port of Open vSwitch.
   */
  private static Stream<Device> podDevices(Topology topology) {
    Set<Integer> uplinks = topology.uplinks();
    Set<Integer> defaultRoutes = topology.defaultRouteDevices();
    Map<Integer, List<Device>> ports =
        topology.devices().values().stream().collect(groupingBy(Device::master));
    return topology.devices().values().stream()
        .filter(device -> !defaultRoutes.contains(device.index()))
        .filter(
            device ->
                switch (device.kind()) {
                  case "veth", "netkit" ->
                      device.master() == 0 && !uplinks.contains(device.index());
                  case "bridge" ->
                      ports.containsKey(device.index())
                          && ports.get(device.index()).stream().allMatch(Device::isVeth);
                  case "openvswitch" -> uplinks.contains(device.index());
                  default -> false;
                });
  }

  /** The ports of the bridges that lead to pods. */
  public static Stream<Device> bridgePorts(Topology topology) {
    Set<Integer> bridges =
        podDevices(topology)
            .filter(device -> device.kind().equals("bridge"))
            .map(Device::index)
            .collect(toSet());
    return topology.devices().values().stream().filter(port -> bridges.contains(port.master()));
  }

  /** Whether a CNI has yet to give a pod its address, of which no netlink event will tell. */
  boolean awaitsAddresses(Topology topology) {
    return !ciliumNetworks.isEmpty()
        && topology.devices().values().stream()
            .filter(
                device ->
                    device.peerNamespace() != Device.NO_PEER && sources.containsKey(device.index()))
            .anyMatch(
                device ->
                    sources.getOrDefault(device.index(), Set.of()).stream()
                        .allMatch(network -> network.network().isLinkLocalAddress()));
  }

  public boolean isPod(InetAddress address) {
    return contains(networks, address);
  }

  /**
   * Whether a datagram that has reached a socket came by a pod's device with another's address.
   * Cilium has checked the addresses of its own pods by then.
   */
  public boolean isSpoofed(int device, InetAddress source) {
    Set<Cidr> behindDevice = sources.get(device);
    return behindDevice != null
        && !contains(behindDevice, source)
        && !contains(ciliumNetworks, source);
  }

  private static boolean contains(Set<Cidr> networks, InetAddress address) {
    return networks.stream().anyMatch(network -> network.contains(address));
  }
}
