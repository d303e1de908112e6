package io.kerncast.bpf.datapath;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bpf.libbpf.RingBuffer;
import io.kerncast.linux.InternetChecksum;
import io.kerncast.linux.IpPacket;
import io.kerncast.linux.SocketAddresses;
import io.kerncast.linux.UdpSender;
import io.kerncast.linux.UdpSocket;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** A view of one record of the overflow queue: a publish, or a batch of them to one topic. */
public final class QueuedPublish {
  private static final Framing[] FRAMINGS = Framing.values();

  /**
   * Where a record stands in its topic's backlog, and which copies were made before it.
   *
   * @param end the backlog's count of bytes with this record
   * @param cpu where a hook last made copies of the topic
   * @param cpuEpoch that CPU's epoch when it did
   */
  public record Position(int backlog, int end, int cpu, int cpuEpoch) {}

  private final byte[] bytes;
  private final ByteBuffer record;

  QueuedPublish(byte[] bytes) {
    this.bytes = bytes;
    record = ByteBuffer.wrap(bytes).order(ByteOrder.nativeOrder());
  }

  public String topic() {
    return new String(bytes, OverflowLayout.RECORD.bytes(), nameBytes(), UTF_8);
  }

  /** The {@link System#nanoTime} at which it was queued. */
  public long timeNanos() {
    return record.getLong(OverflowLayout.TIME);
  }

  /**
   * Unless it is {@link Route#NO_HANDOFF_TOKEN}, only the copies that the token names are unsent.
   */
  public long handoffToken() {
    return record.getLong(OverflowLayout.HANDOFF_TOKEN);
  }

  /** The endpoints whose device refused a copy. If there are any, only they still need one. */
  public List<InetSocketAddress> deferred() {
    List<InetSocketAddress> endpoints = new ArrayList<>(0);
    for (int i = 0; i < record.getChar(OverflowLayout.DEFERRED); i++) {
      endpoints.add(endpointAt(i));
    }
    return endpoints;
  }

  /** Empty if no copy depended on the sender when the record was queued. */
  public Optional<InetSocketAddress> sender() {
    return hasFlag(OverflowLayout.QUEUED_HAS_SENDER)
        ? Optional.of(endpointAt(record.getChar(OverflowLayout.DEFERRED)))
        : Optional.empty();
  }

  /** How a record names a member of a multicast group, or a pod that has sent to one. */
  public static InetSocketAddress endpointOfDevice(int device, int port) {
    return new InetSocketAddress(
        SocketAddresses.address(ByteBuffer.allocate(Integer.BYTES).putInt(0, device)), port);
  }

  private InetSocketAddress endpointAt(int index) {
    int at = OverflowLayout.RECORD.bytes() + nameBytes() + index * OverflowLayout.ENDPOINT.bytes();
    int addressBytes = record.getChar(at + OverflowLayout.ADDRESS_BYTES);
    ByteBuffer endpoint = record.slice(at, OverflowLayout.ENDPOINT.bytes());
    return new InetSocketAddress(
        SocketAddresses.address(endpoint.slice(OverflowLayout.ADDRESS, addressBytes)),
        endpoint.getChar(OverflowLayout.PORT));
  }

  /**
   * Whether the payload is a multicast packet. {@link #datagramBytes} is then less than the whole
   * only for a batch, where it is the size of each message.
   */
  public boolean isIpPacket() {
    return hasFlag(OverflowLayout.QUEUED_IP_PACKET);
  }

  private boolean hasFlag(int flag) {
    return (record.get(OverflowLayout.FLAGS) & flag) != 0;
  }

  /** The TTL and the traffic class that the copies get. */
  public UdpSender.Marking marking() {
    return new UdpSender.Marking(
        UdpSocket.COPY_TTL - record.get(OverflowLayout.HOPS),
        Byte.toUnsignedInt(record.get(OverflowLayout.TOS)));
  }

  public Position position() {
    return new Position(
        record.getInt(OverflowLayout.BACKLOG),
        record.getInt(OverflowLayout.BACKLOG_END),
        record.getInt(OverflowLayout.RECORD_CPU),
        record.getInt(OverflowLayout.RECORD_CPU_EPOCH));
  }

  /** The verb's ordinal in {@code enum verb}. */
  public int verb() {
    return record.get(OverflowLayout.VERB);
  }

  public Framing framing() {
    return FRAMINGS[record.get(OverflowLayout.FRAMING)];
  }

  public boolean isRelayed() {
    return record.get(OverflowLayout.RELAYED) != 0;
  }

  /** The whole record. Its datagrams run from {@link #payloadOffset} to the end. */
  public byte[] bytes() {
    return bytes;
  }

  public int payloadOffset() {
    return record.capacity() - record.getChar(OverflowLayout.PAYLOAD_BYTES);
  }

  /** The size of each datagram but the last, which may be shorter. */
  public int datagramBytes() {
    return record.getChar(OverflowLayout.DATAGRAM_BYTES);
  }

  /** The length of the prefix before each datagram's message. */
  public int prefixBytes() {
    return Byte.toUnsignedInt(record.get(OverflowLayout.PREFIX_BYTES));
  }

  /** The bytes that the record takes in the queue. */
  public int footprint() {
    return RingBuffer.footprint(record.capacity());
  }

  /**
   * Whether the UDP checksum is right. The copies get new checksums, which would hide any damage.
   */
  public boolean isIntact() {
    ByteBuffer payload = ByteBuffer.wrap(bytes).position(payloadOffset());
    int stated = payload.getChar(OverflowLayout.UDP_SUM);
    if (stated == 0) {
      return true;
    }
    // The length is in both the header and the pseudo-header.
    int sum =
        InternetChecksum.sum(
            payload, IpPacket.UDP + 2L * (IpPacket.UDP_HEADER_BYTES + payload.remaining()));
    return sum % 0xffff == stated % 0xffff;
  }

  private int nameBytes() {
    return Byte.toUnsignedInt(record.get(OverflowLayout.NAME_BYTES));
  }
}
