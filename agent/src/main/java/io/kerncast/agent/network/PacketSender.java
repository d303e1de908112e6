package io.kerncast.agent.network;

import io.kerncast.linux.Device;
import io.kerncast.linux.IpFragment;
import io.kerncast.linux.IpPacket;
import io.kerncast.linux.Mac;
import io.kerncast.linux.SendSocket;
import io.kerncast.linux.SystemException;
import io.kerncast.linux.UdpSender;
import io.kerncast.linux.UdpSender.Target;
import java.net.InetSocketAddress;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;

/** Sends single IP packets from the broker's thread, at best effort. It needs CAP_NET_RAW. */
public final class PacketSender implements AutoCloseable {
  /** Every IPv6 link carries this much, and nearly every IPv4 link. */
  public static final int SAFE_MTU = 1280;

  public static final int LOOPBACK_MTU = 65_535;

  private enum Kind {
    FRAMES,
    IPV4,
    IPV6
  }

  private final Map<Kind, SendSocket> sockets = new EnumMap<>(Kind.class);
  private final IntSupplier copyMark;
  private @Nullable UdpSender sender;
  private Optional<String> failure = Optional.empty();

  /** A frame skips netfilter, and so needs {@link PodNetwork#copyMark} as a program's copy does. */
  public PacketSender(IntSupplier copyMark) {
    this.copyMark = copyMark;
  }

  /** Returns whether the device has taken all of the packet. */
  public boolean sendFrames(IpPacket packet, Device device, Mac to, int mtu) {
    Target target = Target.ofFrame(endpointOf(packet), device.index(), to, packet.isV6());
    return send(Kind.FRAMES, target, IpFragment.split(packet, mtu));
  }

  /** The same for a packet that the kernel must route. */
  public boolean sendRouted(IpPacket packet, int mtu) {
    return send(
        packet.isV6() ? Kind.IPV6 : Kind.IPV4,
        Target.ofPacket(endpointOf(packet)),
        IpFragment.split(packet, mtu));
  }

  private static InetSocketAddress endpointOf(IpPacket packet) {
    return new InetSocketAddress(packet.header().target(), 0);
  }

  /** Why the latest socket could not be opened. */
  public Optional<String> failure() {
    return failure;
  }

  private boolean send(Kind kind, Target target, List<IpPacket> packets) {
    SendSocket socket;
    try {
      socket = sockets.computeIfAbsent(kind, PacketSender::open);
      failure = Optional.empty();
    } catch (SystemException e) {
      failure = Optional.of(String.valueOf(e.getMessage()));
      return false;
    }
    socket.withMark(kind == Kind.FRAMES ? copyMark.getAsInt() : 0);
    sender = sender != null ? sender : new UdpSender();
    for (IpPacket packet : packets) {
      sender.payload().clear().put(packet.bytes());
      if (sender.send(socket.descriptor(), List.of(target), packet.length()) < 0) {
        return false;
      }
    }
    return true;
  }

  private static SendSocket open(Kind kind) {
    return kind == Kind.FRAMES ? SendSocket.forFrames() : SendSocket.forPackets(kind == Kind.IPV6);
  }

  @Override
  public void close() {
    sockets.values().forEach(SendSocket::close);
  }
}
