package io.kerncast.agent.queue;

import io.kerncast.bpf.datapath.Framing;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;

/**
 * One or more datagrams for one topic, stored back to back as they arrived. All have the same
 * prefix.
 */
public final class TopicDatagrams {
  final Verb verb;
  final Framing framing;
  final int prefixBytes;
  private final byte[] bytes;
  private final int size;
  private int start;
  private int count;

  /**
   * The datagrams run from {@code start} to the end of the array. All but the last have {@code
   * size} bytes.
   */
  TopicDatagrams(Verb verb, Framing framing, int prefixBytes, byte[] bytes, int start, int size) {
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
      Verb verb, Framing framing, ByteBuffer datagram, int messageBytes) {
    byte[] bytes = new byte[datagram.remaining()];
    datagram.get(datagram.position(), bytes);
    return new TopicDatagrams(verb, framing, bytes.length - messageBytes, bytes, 0, bytes.length);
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
