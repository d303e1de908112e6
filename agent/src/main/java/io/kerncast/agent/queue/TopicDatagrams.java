package io.kerncast.agent.queue;

import io.kerncast.bpf.datapath.Framing;
import io.kerncast.client.wire.Verb;
import io.kerncast.linux.IpPacket;
import java.nio.ByteBuffer;
import java.util.List;

/**
 * One or more datagrams for one topic, stored back to back as they arrived. All have the same
 * prefix.
 */
public final class TopicDatagrams {
  final Verb verb;
  final Framing framing;
  final int prefixBytes;
  final Origin origin;

  /** Whether each datagram is a whole multicast packet, from its IP header on. */
  final boolean arePackets;

  private final byte[] bytes;
  private final int size;
  private int start;
  private int count;

  /**
   * The datagrams run from {@code start} to the end of the array. All but the last have {@code
   * size} bytes.
   */
  TopicDatagrams(
      Verb verb,
      Framing framing,
      int prefixBytes,
      byte[] bytes,
      int start,
      int size,
      Origin origin) {
    this(verb, framing, prefixBytes, bytes, start, size, origin, false);
  }

  private TopicDatagrams(
      Verb verb,
      Framing framing,
      int prefixBytes,
      byte[] bytes,
      int start,
      int size,
      Origin origin,
      boolean arePackets) {
    this.origin = origin;
    this.arePackets = arePackets;
    this.verb = verb;
    this.framing = framing;
    this.prefixBytes = prefixBytes;
    this.bytes = bytes;
    this.start = start;
    this.size = size;
    count = size == 0 ? 1 : Math.ceilDiv(bytes.length - start, size);
  }

  /** A copy of one datagram, whose last bytes are the message. */
  public static TopicDatagrams copyOf(
      Verb verb, Framing framing, ByteBuffer datagram, int messageBytes, Origin origin) {
    byte[] bytes = new byte[datagram.remaining()];
    datagram.get(datagram.position(), bytes);
    return new TopicDatagrams(
        verb, framing, bytes.length - messageBytes, bytes, 0, bytes.length, origin);
  }

  /** All packets but the last must have one size. */
  public static TopicDatagrams ofPackets(List<IpPacket> packets, Origin origin) {
    ByteBuffer all = ByteBuffer.allocate(packets.stream().mapToInt(IpPacket::length).sum());
    packets.forEach(packet -> all.put(packet.bytes()));
    return new TopicDatagrams(
        Verb.PUBLISH, Framing.RAW, 0, all.array(), 0, packets.getFirst().length(), origin, true);
  }

  /** The number of datagrams that have not been taken yet. */
  int count() {
    return count;
  }

  int arrayBytes() {
    return bytes.length;
  }

  int nextBytes() {
    return Math.min(size, bytes.length - start);
  }

  ByteBuffer take() {
    ByteBuffer next = ByteBuffer.wrap(bytes, start, nextBytes());
    start = next.limit();
    count--;
    return next;
  }
}
