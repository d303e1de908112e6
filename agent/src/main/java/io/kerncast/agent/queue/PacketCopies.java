package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.network.NextHop;
import io.kerncast.agent.routing.PacketPath;
import io.kerncast.agent.routing.Recipient;
import io.kerncast.agent.routing.RecipientList.SocketKey;
import io.kerncast.agent.routing.RecipientList.SocketKind;
import io.kerncast.agent.subscriptions.Subscription;
import io.kerncast.bpf.datapath.Dscp;
import io.kerncast.bpf.datapath.EgressDevice;
import io.kerncast.bpf.datapath.ScopedGroup;
import io.kerncast.bpf.datapath.Tunnel;
import io.kerncast.linux.IpFragment;
import io.kerncast.linux.IpPacket;
import io.kerncast.linux.UdpSender.Marking;
import io.kerncast.linux.UdpSender.Target;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Builds the IP packets of one batch for the recipients that a UDP socket cannot serve. */
final class PacketCopies {
  /** The job that sends some of the messages to one recipient, and the socket for it. */
  record Job(SocketKey socketKey, TransmitJob job) {}

  private record Buffers(List<ByteBuffer> buffers) implements TransmitJob.Copies {
    @Override
    public int bytes(int index) {
      return buffers.get(index).remaining();
    }

    @Override
    public void write(int from, int to, ByteBuffer out) {
      buffers.subList(from, to).forEach(buffer -> out.put(buffer.slice()));
    }
  }

  private final GsoBatch batch;
  private final Consumer<AgentCounter> onDropped;
  private final Map<Integer, Optional<IpPacket>> multicast = new HashMap<>();

  /** {@code onDropped} gets the reason for each copy that cannot be built. */
  PacketCopies(GsoBatch batch, Consumer<AgentCounter> onDropped) {
    this.batch = batch;
    this.onDropped = onDropped;
  }

  Job jobFor(Recipient recipient, PacketPath path, int first, int end) {
    List<ByteBuffer> buffers = new ArrayList<>();
    for (int index = first; index < end; index++) {
      Optional<IpPacket> packet = multicast.computeIfAbsent(index, batch::packet);
      (packet.isPresent() ? packet : datagram(recipient, index))
          .ifPresent(whole -> buffers.addAll(onTheWire(whole, path)));
    }
    boolean v6 = recipient.wireTarget().getAddress() instanceof Inet6Address;
    EgressDevice egress = recipient.egress();
    Marking marking = Marking.DEFAULT;
    SocketKey socketKey;
    Target target;
    switch (path) {
      case PacketPath.Frame(NextHop hop, int mark) -> {
        socketKey = new SocketKey(egress, SocketKind.FRAMES, false, 0, mark);
        target = Target.ofFrame(recipient.queuedEndpoint(), egress.device(), hop.nextHop(), v6);
      }
      case PacketPath.Routed _ -> {
        socketKey = new SocketKey(egress, SocketKind.PACKETS, v6, 0, 0);
        target = Target.ofPacket(recipient.target());
      }
      case PacketPath.Tunneled(InetSocketAddress peer, _) -> {
        InetSocketAddress source = recipient.source();
        boolean outerV6 = peer.getAddress() instanceof Inet6Address;
        socketKey = new SocketKey(egress, SocketKind.DATAGRAMS, outerV6, source.getPort(), 0);
        target = new Target(source.getAddress(), peer);
        int tos =
            batch.packet(first).map(inner -> inner.header().tos()).orElse(batch.marking().tos());
        marking = new Marking(marking.ttl(), Dscp.KEEP.tosOfCopies(tos));
      }
    }
    return new Job(
        socketKey,
        new TransmitJob(new Buffers(buffers), marking, List.of(target), 0, buffers.size(), false));
  }

  /** The kernel splits a tunnel's datagram if it has to, and the peer's kernel joins it again. */
  private static List<ByteBuffer> onTheWire(IpPacket packet, PacketPath path) {
    return switch (path) {
      case PacketPath.Frame(NextHop hop, _) -> fragments(packet, hop.mtu());
      case PacketPath.Routed(int mtu) -> fragments(packet, mtu);
      case PacketPath.Tunneled(_, ScopedGroup group) ->
          List.of(new Tunnel(group == null ? Tunnel.UNICAST : group.scope(), packet).encode());
    };
  }

  private static List<ByteBuffer> fragments(IpPacket packet, int mtu) {
    return IpFragment.split(packet, mtu).stream().map(IpPacket::bytes).toList();
  }

  private Optional<IpPacket> datagram(Recipient recipient, int index) {
    InetSocketAddress source = sourceOf(recipient, batch.origin(index).sender());
    InetSocketAddress target = recipient.wireTarget();
    if (source.getAddress().getClass() != target.getAddress().getClass()) {
      onDropped.accept(AgentCounter.IP_VERSION);
      return Optional.empty();
    }
    Subscription subscription = recipient.subscription();
    byte[] prefix = batch.prefixFor(subscription.framing(), subscription.role());
    ByteBuffer message = ByteBuffer.allocate(batch.copyBytes(prefix, index));
    if (message.limit() > IpPacket.maxMessageBytes(target.getAddress() instanceof Inet6Address)) {
      onDropped.accept(AgentCounter.SOCKET_TRANSMIT);
      return Optional.empty();
    }
    batch.write(prefix, index, index + 1, message);
    Marking marking = batch.marking();
    return Optional.of(
        IpPacket.udp(
            new IpPacket.Header(
                source.getAddress(), target.getAddress(), marking.ttl(), marking.tos()),
            source.getPort(),
            target.getPort(),
            message.flip()));
  }

  /** No other host accepts a loopback source, so such a sender appears as the node that it is. */
  private static InetSocketAddress sourceOf(
      Recipient recipient, @Nullable InetSocketAddress sender) {
    if (sender == null || !recipient.subscription().options().keepsSender()) {
      return Objects.requireNonNullElse(recipient.subscription().service(), recipient.source());
    }
    InetAddress node = recipient.source().getAddress();
    return sender.getAddress().isLoopbackAddress() && !node.isAnyLocalAddress()
        ? new InetSocketAddress(node, sender.getPort())
        : sender;
  }
}
