package io.kerncast.linux;

import java.net.Inet6Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.atomic.AtomicInteger;

/** An IPv4 or IPv6 packet, or a fragment of one. */
public final class IpPacket {
  public static final int UDP = 17;
  public static final int UDP_HEADER_BYTES = 8;
  static final int V4_HEADER_BYTES = 20;
  static final int V6_HEADER_BYTES = 40;
  private static final int UDP_CHECKSUM = 6;
  private static final AtomicInteger IDS = new AtomicInteger(new SecureRandom().nextInt());

  /** The fields of an IP header that a sender chooses. */
  public record Header(InetAddress source, InetAddress target, int ttl, int tos) {}

  private final byte[] bytes;

  private IpPacket(byte[] bytes) {
    this.bytes = bytes;
  }

  /** Copies the packet that starts the buffer. Empty if it is cut short, or is no IP packet. */
  public static Optional<IpPacket> parse(ByteBuffer buffer) {
    ByteBuffer in = buffer.slice();
    return in.limit() >= V4_HEADER_BYTES
        ? parse(in, isV6(in) ? V6_HEADER_BYTES + in.getChar(4) : in.getChar(2))
        : Optional.empty();
  }

  /** The same for a packet whose end has been cut off, such as one that an ICMP error quotes. */
  public static Optional<IpPacket> parseTruncated(ByteBuffer buffer) {
    ByteBuffer in = buffer.slice();
    return in.limit() >= V4_HEADER_BYTES ? parse(in, in.limit()) : Optional.empty();
  }

  private static Optional<IpPacket> parse(ByteBuffer in, int length) {
    boolean hasHeader = isV6(in) || ((in.get(0) & 0xf0) == 0x40 && (in.get(0) & 0xf) >= 5);
    if (!hasHeader || length < headerBytes(in) || length > in.limit()) {
      return Optional.empty();
    }
    byte[] bytes = new byte[length];
    in.get(0, bytes);
    return Optional.of(new IpPacket(bytes));
  }

  /** A packet with a new ID. The payload must leave it shorter than 64 KiB. */
  public static IpPacket of(Header header, int protocol, ByteBuffer payload) {
    boolean v6 = header.target() instanceof Inet6Address;
    ByteBuffer out = ByteBuffer.allocate(v6 ? V6_HEADER_BYTES : V4_HEADER_BYTES);
    if (v6) {
      out.putInt(6 << 28 | header.tos() << 20).putShort((short) 0);
      out.put((byte) protocol).put((byte) header.ttl());
    } else {
      // A raw socket would replace an ID of zero, and give each fragment another.
      out.put((byte) 0x45).put((byte) header.tos()).putShort((short) 0);
      out.putShort((short) (Math.floorMod(nextId(), 0xffff) + 1)).putShort((short) 0);
      out.put((byte) header.ttl()).put((byte) protocol).putShort((short) 0);
    }
    out.put(header.source().getAddress()).put(header.target().getAddress());
    return join(out.flip(), payload);
  }

  public static IpPacket udp(Header header, int sourcePort, int port, ByteBuffer message) {
    int length = UDP_HEADER_BYTES + message.remaining();
    ByteBuffer udp = ByteBuffer.allocate(length);
    udp.putChar((char) sourcePort).putChar((char) port).putChar((char) length).putChar((char) 0);
    udp.put(message.slice()).flip();
    int pseudoHeader = InternetChecksum.pseudoHeader(header.source(), header.target(), UDP, length);
    return of(header, UDP, udp.putChar(UDP_CHECKSUM, InternetChecksum.of(udp, pseudoHeader)));
  }

  /** The longest UDP message that a packet of this version holds. */
  public static int maxMessageBytes(boolean v6) {
    return 0xffff - UDP_HEADER_BYTES - (v6 ? V6_HEADER_BYTES : V4_HEADER_BYTES);
  }

  /** Puts an IP header before a payload, and corrects the header's length and checksum. */
  public static IpPacket join(ByteBuffer header, ByteBuffer payload) {
    ByteBuffer out = ByteBuffer.allocate(header.remaining() + payload.remaining());
    out.put(header.slice()).put(payload.slice());
    if (isV6(out)) {
      out.putChar(4, (char) (out.capacity() - V6_HEADER_BYTES));
    } else {
      out.putChar(2, (char) out.capacity()).putChar(10, (char) 0);
      out.putChar(10, InternetChecksum.of(out.slice(0, headerBytes(out)), 0));
    }
    return new IpPacket(out.array());
  }

  /** The source address of the packet that starts the buffer. */
  public static InetAddress sourceOf(ByteBuffer buffer) {
    ByteBuffer in = buffer.slice();
    return SocketAddresses.address(isV6(in) ? in.slice(8, 16) : in.slice(12, 4));
  }

  static int nextId() {
    return IDS.incrementAndGet();
  }

  private static boolean isV6(ByteBuffer packet) {
    return (packet.get(0) & 0xf0) == 0x60;
  }

  private static int headerBytes(ByteBuffer packet) {
    return isV6(packet) ? V6_HEADER_BYTES : (packet.get(0) & 0xf) * 4;
  }

  /** The whole packet, which the caller must not change. */
  public ByteBuffer bytes() {
    return ByteBuffer.wrap(bytes);
  }

  public int length() {
    return bytes.length;
  }

  public boolean isV6() {
    return isV6(bytes());
  }

  public Header header() {
    ByteBuffer in = bytes();
    InetAddress target = SocketAddresses.address(isV6() ? in.slice(24, 16) : in.slice(16, 4));
    return isV6()
        ? new Header(sourceOf(in), target, in.get(7) & 0xff, in.getInt(0) >> 20 & 0xff)
        : new Header(sourceOf(in), target, in.get(8) & 0xff, in.get(1) & 0xff);
  }

  /** The protocol of what follows the IP header, which for IPv6 may be an extension header. */
  public int protocol() {
    return bytes[isV6() ? 6 : 9] & 0xff;
  }

  ByteBuffer headerBuffer() {
    return ByteBuffer.wrap(Arrays.copyOf(bytes, headerBytes(bytes())));
  }

  public ByteBuffer payload() {
    return bytes().position(headerBytes(bytes())).slice();
  }

  /** Whether it is a UDP datagram, or a fragment of one. */
  public boolean carriesUdp() {
    return IpFragment.of(this).map(IpFragment::protocol).orElse(protocol()) == UDP;
  }

  /** Whether it starts with a UDP header and is no fragment, so that it has ports and a message. */
  public boolean isDatagram() {
    return protocol() == UDP
        && payload().remaining() >= UDP_HEADER_BYTES
        && IpFragment.of(this).isEmpty();
  }

  public InetSocketAddress udpSource() {
    return new InetSocketAddress(header().source(), payload().getChar(0));
  }

  public InetSocketAddress udpTarget() {
    return new InetSocketAddress(header().target(), payload().getChar(2));
  }

  public ByteBuffer message() {
    return payload().position(UDP_HEADER_BYTES).slice();
  }

  /** Whether a datagram's checksum is right, absent, or left for a device to finish. */
  public boolean isIntact() {
    return isIntact(header().source(), header().target(), payload());
  }

  static boolean isIntact(InetAddress source, InetAddress target, ByteBuffer udp) {
    int pseudoHeader = InternetChecksum.pseudoHeader(source, target, UDP, udp.remaining());
    int stated = udp.getChar(UDP_CHECKSUM);
    return stated == 0
        || stated == pseudoHeader
        || InternetChecksum.sum(udp, pseudoHeader) == 0xffff;
  }

  /** Finishes a UDP checksum that the sender has left to its device. Any other stays as it is. */
  public IpPacket withFinishedChecksum() {
    if (!isDatagram()) {
      return this;
    }
    Header header = header();
    int pseudoHeader =
        InternetChecksum.pseudoHeader(header.source(), header.target(), UDP, payload().remaining());
    if (payload().getChar(UDP_CHECKSUM) != pseudoHeader) {
      return this;
    }
    IpPacket copy = new IpPacket(bytes.clone());
    copy.payload().putChar(UDP_CHECKSUM, InternetChecksum.of(payload(), 0));
    return copy;
  }

  /** Splits a GSO batch into its datagrams. */
  public List<IpPacket> segments(int messageBytes) {
    ByteBuffer all = message();
    List<IpPacket> segments = new ArrayList<>();
    for (int at = 0; at < all.limit(); at += messageBytes) {
      ByteBuffer message = all.slice(at, Math.min(messageBytes, all.limit() - at));
      segments.add(udp(header(), udpSource().getPort(), udpTarget().getPort(), message));
    }
    return segments;
  }
}
