package io.kerncast.agent.control;

import io.kerncast.agent.access.AccessPolicy;
import io.kerncast.agent.catalog.TopicCatalog;
import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.multicast.EarlyPackets;
import io.kerncast.agent.multicast.Feeds;
import io.kerncast.agent.multicast.GroupRecord;
import io.kerncast.agent.multicast.PodMulticast;
import io.kerncast.agent.multicast.Reassembler;
import io.kerncast.agent.socket.SocketPath;
import io.kerncast.bpf.datapath.MulticastMaps;
import io.kerncast.bpf.datapath.ScopedGroup;
import io.kerncast.bpf.datapath.Tunnel;
import io.kerncast.linux.IpPacket;
import io.kerncast.linux.UdpReceiver.Datagram;
import java.nio.ByteBuffer;

/** Takes the whole IP packets that reach the agent: those from tunnels, and those that TC punts. */
public final class PacketDispatcher {

  private static final int ICMP_HEADER_BYTES = 8;

  private final SocketPath socketPath;
  private final TopicCatalog catalog;
  private final PodMulticast multicast;
  private final Feeds feeds;
  private final TunnelExits exits;
  private final IcmpErrorHandler icmpErrors;
  private final AgentCounters counters;
  private final Reassembler reassembler;
  private final EarlyPackets early;

  public PacketDispatcher(
      SocketPath socketPath,
      TopicCatalog catalog,
      PodMulticast multicast,
      Feeds feeds,
      TunnelExits exits,
      IcmpErrorHandler icmpErrors,
      AgentCounters counters) {
    this.socketPath = socketPath;
    this.catalog = catalog;
    this.multicast = multicast;
    this.feeds = feeds;
    this.exits = exits;
    this.icmpErrors = icmpErrors;
    this.counters = counters;
    reassembler = new Reassembler(() -> counters.add(AgentCounter.REASSEMBLY));
    early = new EarlyPackets(count -> counters.add(AgentCounter.UNKNOWN_POD, count));
  }

  /** Takes the payload of a peer's datagram that starts with a tunnel header. */
  void onTunneled(ByteBuffer datagram, AccessPolicy policy) {
    Tunnel tunnel = Tunnel.decode(datagram).orElse(null);
    if (tunnel == null) {
      counters.add(AgentCounter.MALFORMED);
    } else if (tunnel.scope() == Tunnel.UNICAST) {
      exits.deliver(tunnel.packet(), policy);
    } else {
      multicast
          .topicOf(new ScopedGroup(tunnel.scope(), tunnel.packet().header().target()))
          .filter(_ -> tunnel.packet().carriesUdp())
          .ifPresentOrElse(
              topic -> socketPath.relay(topic.name(), tunnel.packet()),
              () -> counters.add(AgentCounter.NO_SUBSCRIBERS));
    }
  }

  /** Whether a datagram that a raw port's socket has got at a group's address is a message. */
  boolean isNetworkFeed(Datagram datagram, AccessPolicy policy) {
    return feeds.takes(MulticastMaps.Feed.NODE_NETWORK, datagram.local())
        && !policy.pods().sources().containsKey(datagram.device());
  }

  public void onPunted(MulticastMaps.Punt punt) {
    switch (punt.reason()) {
      case REPORT -> multicast.onReport(punt.device(), GroupRecord.parse(punt.packet()));
      case PORT_CLOSED -> onIcmpError(punt.packet());
      case FEED -> feedPart(punt.packet(), punt.device());
      case UNKNOWN_POD -> early.add(punt.device(), punt.packet().withFinishedChecksum());
    }
  }

  /** Does what TC would have done with the packets of the pods that have a scope now. */
  public void releaseEarlyPackets() {
    early.release(
        device -> multicast.scopeOf(device) != MulticastMaps.PodDevice.NO_SCOPE,
        (packet, device) -> {
          multicast
              .topicOfSender(device, packet.header().target())
              .ifPresentOrElse(
                  topic -> socketPath.publishPacket(topic.name(), packet, device),
                  () -> counters.add(AgentCounter.NO_SUBSCRIBERS));
          feedPart(packet, device);
        });
  }

  private void feedPart(IpPacket part, int device) {
    reassembler.add(device, part).ifPresent(whole -> feed(whole, device));
  }

  private void feed(IpPacket packet, int device) {
    long scope = multicast.scopeOf(device);
    if (!packet.isDatagram()
        || scope == MulticastMaps.PodDevice.NO_SCOPE
        || !feeds.takes(scope, packet.udpTarget())) {
      return;
    }
    if (!packet.isIntact()) {
      counters.add(AgentCounter.SOCKET_RECEIVE);
      return;
    }
    IpPacket.Header header = packet.header();
    Datagram datagram =
        new Datagram(
            packet.udpSource(),
            packet.udpTarget(),
            device,
            false,
            header.ttl(),
            header.tos(),
            packet.message());
    catalog
        .nameOfPort(packet.udpTarget().getPort())
        .ifPresent(topic -> socketPath.publishRaw(topic, datagram));
  }

  /** TC punts only the errors that say that a port is closed. Only its own host may say so. */
  private void onIcmpError(IpPacket error) {
    ByteBuffer icmp = error.payload();
    IpPacket.parseTruncated(icmp.position(Math.min(icmp.limit(), ICMP_HEADER_BYTES)))
        .filter(IpPacket::isDatagram)
        .map(IpPacket::udpTarget)
        .filter(endpoint -> endpoint.getAddress().equals(error.header().source()))
        .ifPresent(
            endpoint -> {
              counters.add(AgentCounter.PORT_CLOSED);
              icmpErrors.onPortClosedToSender(endpoint);
            });
  }

  /** Call every second. */
  public void tick() {
    reassembler.tick();
    early.tick();
  }
}
