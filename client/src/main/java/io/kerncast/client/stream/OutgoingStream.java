package io.kerncast.client.stream;

import static io.kerncast.client.stream.Envelope.FRAGMENT_BYTES;
import static io.kerncast.client.stream.Envelope.LENGTH_BYTES;

import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** One topic's messages from one publisher, cut into numbered datagrams. */
final class OutgoingStream extends Timers.Entry {
  static final long NO_JOIN = -1;

  /** A message of more fragments fills most of a GSO batch by itself. */
  private static final int MAX_EVEN_FRAGMENTS = 16;

  final StreamSender.Lane lane;
  final String topic;
  final int number;
  final int bodyBytes;

  /** Null if the publisher has a fixed pace. */
  @Nullable FlowControl flow;

  // For the sender's schedule.
  boolean requestsStatus;
  boolean ending;
  int endsSent;
  boolean awaitsMark;
  boolean heartbeatDue;
  long joinMicros = NO_JOIN;
  long heartbeatNanos;
  long neededNanos;

  // The ring has the datagrams from oldest to end; those from unsent on have never left.
  private Datagram[] ring = new Datagram[2];
  private long oldest;
  private long unsent;
  private long end;
  private long messages;
  private long firstSentNanos;
  private long lastSentNanos;

  OutgoingStream(StreamSender.Lane lane, String topic, int number, int bodyBytes) {
    this.lane = lane;
    this.topic = topic;
    this.number = number;
    this.bodyBytes = bodyBytes;
  }

  static int datagramsFor(int messageBytes, int bodyBytes) {
    return LENGTH_BYTES + messageBytes <= bodyBytes
        ? 1
        : Math.ceilDiv(messageBytes, bodyBytes - FRAGMENT_BYTES);
  }

  /**
   * A shorter datagram ends a GSO batch. So behind a backlog, a message is cut into equal parts if
   * that takes at most half as many again, and messages of one size then share their batches.
   */
  int evenDatagramsFor(int messageBytes) {
    int fewest = datagramsFor(messageBytes, bodyBytes);
    if (backlog() > 0 && fewest <= MAX_EVEN_FRAGMENTS) {
      for (int parts = fewest; parts <= fewest + fewest / 2; parts++) {
        if (messageBytes % parts == 0) {
          return parts;
        }
      }
    }
    return fewest;
  }

  long oldest() {
    return oldest;
  }

  long unsent() {
    return unsent;
  }

  long backlog() {
    return end - unsent;
  }

  long lastSentNanos() {
    return lastSentNanos;
  }

  Datagram at(long sequence) {
    return ring[(int) (sequence & (ring.length - 1))];
  }

  /** Adds the message to a batch that is still waiting, if there is one with room. */
  boolean tryBatch(ByteBuffer message) {
    if (backlog() == 0) {
      return false;
    }
    Datagram last = at(end - 1);
    int length = message.remaining();
    if (last.kind != Envelope.BATCH || last.body.remaining() < LENGTH_BYTES + length) {
      return false;
    }
    copy(message, 0, length, last.body.putChar((char) length));
    messages++;
    return true;
  }

  /** The window has room for the datagrams, which are at least {@link #datagramsFor} it. */
  void append(ByteBuffer message, int datagrams, Window window) {
    int total = message.remaining();
    if (LENGTH_BYTES + total <= bodyBytes) {
      copy(message, 0, total, add(Envelope.BATCH, messages++, window).putChar((char) total));
      return;
    }
    int step = total % datagrams == 0 ? total / datagrams : bodyBytes - FRAGMENT_BYTES;
    for (int offset = 0; offset < total; offset += step) {
      ByteBuffer body = add(Envelope.FRAGMENT, offset == 0 ? messages++ : messages, window);
      copy(message, offset, Math.min(step, total - offset), body.putInt(total).putInt(offset));
    }
  }

  private static void copy(ByteBuffer message, int offset, int length, ByteBuffer body) {
    body.put(body.position(), message, message.position() + offset, length)
        .position(body.position() + length);
  }

  private ByteBuffer add(byte kind, long message, Window window) {
    if (end - oldest == ring.length) {
      resize(2 * ring.length);
    }
    Datagram datagram = window.take(this);
    datagram.kind = kind;
    datagram.message = message;
    datagram.sequence = end;
    ring[(int) (end++ & (ring.length - 1))] = datagram;
    return datagram.body.clear().limit(bodyBytes);
  }

  /** Keeps a stream that was once busy from holding a large ring for as long as it lives. */
  void shrink() {
    if (ring.length > 64 && end - oldest < ring.length / 8) {
      resize(ring.length / 4);
    }
  }

  private void resize(int length) {
    Datagram[] resized = new Datagram[length];
    for (long sequence = oldest; sequence < end; sequence++) {
      resized[(int) (sequence & (length - 1))] = at(sequence);
    }
    ring = resized;
  }

  void dropOldest() {
    oldest++;
  }

  /** Whether the datagram that has just been sent held whole messages. */
  boolean lastWasBatch() {
    return at(unsent - 1).kind == Envelope.BATCH;
  }

  /** The length of the body that {@link #send} returns next. */
  int nextBodyBytes() {
    return at(unsent).body.position();
  }

  /** Takes the next datagram out of the backlog. */
  Datagram send(long now) {
    if (unsent == 0) {
      firstSentNanos = now;
      lastSentNanos = now;
    }
    Datagram datagram = at(unsent++);
    datagram.priorSentNanos = lastSentNanos;
    datagram.sentNanos = now;
    lastSentNanos = now;
    return datagram;
  }

  /** The first held datagram that was sent after that time; {@link #unsent} if there is none. */
  long firstSentAfter(long micros) {
    long low = oldest;
    for (long high = unsent; low < high; ) {
      long middle = (low + high) >>> 1;
      if (micros(at(middle).sentNanos) > micros) {
        high = middle;
      } else {
        low = middle + 1;
      }
    }
    return low;
  }

  /** Writes the header for a place from {@link #oldest} to {@link #unsent}. */
  void putHeader(ByteBuffer out, byte kind, int flags, long publisher, long sequence, long now) {
    long prior = sequence < unsent ? at(sequence).priorSentNanos : lastSentNanos;
    int repairable = lane.repairable ? Envelope.REPAIRABLE : 0;
    Envelope.putStart(out, kind, flags | repairable, publisher, number)
        .putLong(sequence)
        .putLong(sequence < end ? at(sequence).message : messages)
        .putInt((int) (sequence - oldest))
        .putLong(micros(now))
        .putInt((int) Math.min(micros(now) - micros(prior), 0xFFFF_FFFFL));
  }

  /** By the stream's clock. */
  private long micros(long nanos) {
    return (nanos - firstSentNanos) / 1000;
  }
}
