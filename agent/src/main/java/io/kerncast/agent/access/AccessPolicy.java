package io.kerncast.agent.access;

import static java.util.stream.Collectors.toSet;

import io.kerncast.agent.network.PodNetwork;
import io.kerncast.agent.network.Topology;
import io.kerncast.client.net.Cidr;
import io.kerncast.crds.PubSubBrokerSpec;
import java.net.Inet4Address;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Stream;

/**
 * The broker's own addresses and ports, and the rules for who may send to it and receive from it.
 *
 * @param serviceAddresses the addresses that the node translates to its own, for the broker's ports
 * @param admitsAnyPod whether the spec names no networks, so that the cluster's pods may receive
 * @param sources the networks that may send; relays may always send
 * @param destinations the networks that may receive; if empty, whatever may send
 * @param relays the peers, and the nodes that were peers recently
 * @param nodeAddress the address by which the peers know this node, if it is given
 */
public record AccessPolicy(
    int firstPort,
    int portCount,
    Set<InetAddress> ownAddresses,
    Set<InetAddress> serviceAddresses,
    Set<Cidr> ownNetworks,
    PodNetwork pods,
    boolean admitsAnyPod,
    Set<Cidr> sources,
    Set<Cidr> destinations,
    boolean requireCookie,
    Set<InetAddress> peers,
    Set<InetAddress> relays,
    Optional<InetAddress> nodeAddress) {

  /** RFC 1918, RFC 6598 (which many clusters use for pods), RFC 4193, and loopback. */
  private static final List<Cidr> PRIVATE =
      Stream.of(
              "10.0.0.0/8",
              "172.16.0.0/12",
              "192.168.0.0/16",
              "100.64.0.0/10",
              "fc00::/7",
              "127.0.0.0/8",
              "::1/128")
          .map(Cidr::parse)
          .toList();

  /**
   * The most node and pod networks that are allowed by default, in addition to the private ones.
   */
  private static final int MAX_NODE_NETWORKS = 2048;

  private static final InetAddress ANY_V4 = Inet4Address.ofLiteral("0.0.0.0");
  private static final InetAddress ANY_V6 = Inet6Address.ofLiteral("::");

  /** The peers may include this node, so that all nodes can be given one list. */
  public static AccessPolicy of(
      PubSubBrokerSpec spec,
      Topology topology,
      PodNetwork pods,
      KnownPeers peers,
      Set<InetAddress> serviceAddresses,
      Optional<InetAddress> nodeAddress) {
    Set<Cidr> sources = new HashSet<>();
    spec.access().sources().forEach(text -> sources.add(Cidr.parse(text)));
    if (sources.isEmpty()) {
      sources.addAll(PRIVATE);
      Stream.concat(topology.networks().stream(), pods.networks().stream())
          .filter(
              own ->
                  PRIVATE.stream()
                      .noneMatch(
                          wide ->
                              wide.prefixLength() <= own.prefixLength()
                                  && wide.contains(own.network())))
          .limit(MAX_NODE_NETWORKS)
          .forEach(sources::add);
    }
    Set<InetAddress> relays = new HashSet<>(peers.current());
    relays.addAll(peers.former());
    topology.addresses().forEach(own -> relays.remove(own.address()));
    Set<InetAddress> others = new HashSet<>(relays);
    others.removeAll(peers.former());
    return new AccessPolicy(
        spec.port(),
        spec.portCount(),
        topology.ownAddresses(),
        serviceAddresses,
        topology.networks(),
        pods,
        spec.access().sources().isEmpty() && spec.access().destinations().isEmpty(),
        sources,
        spec.access().destinations().stream().map(Cidr::parse).collect(toSet()),
        spec.access().requireCookie(),
        others,
        relays,
        nodeAddress);
  }

  public boolean allowsSource(InetAddress address) {
    return relays.contains(address)
        || sources.stream().anyMatch(network -> network.contains(address));
  }

  public boolean allowsDestination(InetAddress address) {
    return destinations.isEmpty()
        ? allowsSource(address)
        : destinations.stream().anyMatch(network -> network.contains(address));
  }

  /** Whether a datagram from here is from another node's agent. */
  public boolean isPeer(InetSocketAddress source) {
    return isBrokerPort(source.getPort()) && peers.contains(source.getAddress());
  }

  /** Whether a publish from here has been through another node already. */
  public boolean isRelay(InetSocketAddress source) {
    return isBrokerPort(source.getPort()) && relays.contains(source.getAddress());
  }

  /** Why a client at this endpoint may not subscribe, worded to follow the endpoint. */
  public Optional<String> whyClientIsRefused(InetSocketAddress endpoint) {
    return whyRefused(endpoint, allowsDestination(endpoint.getAddress()));
  }

  private Optional<String> whyRefused(InetSocketAddress endpoint, boolean allowed) {
    InetAddress address = endpoint.getAddress();
    if (address.isAnyLocalAddress() || address.isMulticastAddress() || isBroadcast(address)) {
      return Optional.of("is not a unicast address");
    }
    if (address.isLinkLocalAddress()) {
      return Optional.of("is link-local");
    }
    if (!allowed) {
      return Optional.of(
          "is outside the broker's access."
              + (destinations.isEmpty() ? "sources" : "destinations"));
    }
    if (isRelay(endpoint) || (isBrokerPort(endpoint.getPort()) && isOwn(address))) {
      return Optional.of("is the broker itself");
    }
    return Optional.empty();
  }

  /**
   * Why a declared target is refused. A target on a broker port is always refused, because it might
   * be an agent that this one does not know.
   */
  public Optional<String> whyTargetIsRefused(InetSocketAddress endpoint) {
    return whyTargetIsRefused(endpoint, allowsDestination(endpoint.getAddress()));
  }

  /** The same for a pod of the cluster, whose address may be outside the private ranges. */
  public Optional<String> whyPodIsRefused(InetSocketAddress endpoint) {
    return whyTargetIsRefused(endpoint, admitsAnyPod || allowsDestination(endpoint.getAddress()));
  }

  private Optional<String> whyTargetIsRefused(InetSocketAddress endpoint, boolean allowed) {
    return isBrokerPort(endpoint.getPort())
        ? Optional.of(
            "has the broker's own port, where copies could be published again without end")
        : whyRefused(endpoint, allowed);
  }

  /**
   * Chooses the source address and port for copies to the target. It keeps each part of {@code
   * wanted} that still belongs to the broker. A wildcard address leaves the choice to the kernel's
   * routing table.
   */
  public InetSocketAddress sourceFor(InetSocketAddress target, Optional<InetSocketAddress> wanted) {
    boolean v6 = target.getAddress() instanceof Inet6Address;
    InetAddress address =
        wanted
            .map(InetSocketAddress::getAddress)
            .filter(own -> isOwn(own) && own instanceof Inet6Address == v6)
            .orElse(v6 ? ANY_V6 : ANY_V4);
    int port = wanted.map(InetSocketAddress::getPort).filter(this::isBrokerPort).orElse(firstPort);
    return wanted
        .filter(same -> same.getPort() == port && same.getAddress().equals(address))
        .orElseGet(() -> new InetSocketAddress(address, port));
  }

  /** The source of what this node sends to a peer. */
  public InetSocketAddress sourceForPeer(InetSocketAddress peer) {
    return sourceFor(peer, nodeAddress.map(own -> new InetSocketAddress(own, firstPort)));
  }

  public boolean isBrokerPort(int port) {
    return port >= firstPort && port < firstPort + portCount;
  }

  public boolean isOwn(InetAddress address) {
    return address.isLoopbackAddress() || ownAddresses.contains(address);
  }

  private boolean isBroadcast(InetAddress address) {
    if (!(address instanceof Inet4Address)) {
      return false;
    }
    int bits = ByteBuffer.wrap(address.getAddress()).getInt();
    return bits == -1
        || ownNetworks.stream()
            .filter(network -> network.prefixLength() < 31 && network.contains(address))
            .anyMatch(network -> (~bits & (-1 >>> network.prefixLength())) == 0);
  }
}
