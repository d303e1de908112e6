package io.kerncast.bpf.datapath;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.kerncast.bpf.libbpf.RingBuffer;
import io.kerncast.linux.SocketAddresses;
import java.net.InetSocketAddress;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.ArrayList;
import java.util.List;

/** A view of one record of the overflow queue: a publish, or a batch of them to one topic. */
public final class QueuedPublish {
  private static final Framing[] FRAMINGS = Framing.values();
  private static final int UDP = 17;
  private static final int UDP_HEADER_BYTES = 8;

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
    int at = OverflowLayout.RECORD.bytes() + nameBytes();
    for (; at < payloadOffset(); at += OverflowLayout.ENDPOINT.bytes()) {
      int addressBytes = record.getChar(at + OverflowLayout.ADDRESS_BYTES);
      ByteBuffer endpoint = record.slice(at, OverflowLayout.ENDPOINT.bytes());
      endpoints.add(
          new InetSocketAddress(
              SocketAddresses.address(endpoint.slice(OverflowLayout.ADDRESS, addressBytes)),
              endpoint.getChar(OverflowLayout.PORT)));
    }
    return endpoints;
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
    return record.getInt(OverflowLayout.RELAYED) != 0;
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
    long sum = UDP + 2L * (UDP_HEADER_BYTES + payload.remaining());
    while (payload.remaining() >= Integer.BYTES) {
      sum += Integer.toUnsignedLong(payload.getInt());
    }
    for (int shift = 24; payload.hasRemaining(); shift -= 8) {
      sum += Byte.toUnsignedLong(payload.get()) << shift;
    }
    return sum % 0xffff == stated % 0xffff;
  }

  private int nameBytes() {
    return Byte.toUnsignedInt(record.get(OverflowLayout.NAME_BYTES));
  }
}
