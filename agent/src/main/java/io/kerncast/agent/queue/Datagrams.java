package io.kerncast.agent.queue;

import io.kerncast.bpf.plane.Form;
import io.kerncast.client.wire.Verb;
import java.nio.ByteBuffer;

/** One or more datagrams to one topic, as they arrived: back to back, and all with one prefix. */
public final class Datagrams {
  final Verb verb;
  final Form form;
  final int prefixBytes;
  private final byte[] bytes;
  private final int size;
  private int start;
  private int count;

  /** They run from {@code start} to the array's end, and all but the last have this size. */
  Datagrams(Verb verb, Form form, int prefixBytes, byte[] bytes, int start, int size) {
    this.verb = verb;
    this.form = form;
    this.prefixBytes = prefixBytes;
    this.bytes = bytes;
    this.start = start;
    this.size = size;
    count = size == 0 ? 1 : Math.ceilDiv(bytes.length - start, size);
  }

  /** A copy of one datagram, whose last bytes are the message. */
  public static Datagrams copyOf(Verb verb, Form form, ByteBuffer datagram, int messageBytes) {
    byte[] bytes = new byte[datagram.remaining()];
    datagram.get(datagram.position(), bytes);
    return new Datagrams(verb, form, bytes.length - messageBytes, bytes, 0, bytes.length);
  }

  /** How many have not been taken. */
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
