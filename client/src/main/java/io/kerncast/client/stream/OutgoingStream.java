package io.kerncast.client.stream;

import static io.kerncast.client.stream.StreamEnvelope.FRAGMENT_BYTES;
import static io.kerncast.client.stream.StreamEnvelope.LENGTH_BYTES;

import io.kerncast.client.net.Numbers;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** One topic's messages from one publisher, cut into numbered datagrams. */
final class OutgoingStream extends TimerHeap.Entry {
  static final long NO_JOIN = -1;

  /** A message of more fragments fills most of a GSO batch by itself. */
  private static final int MAX_EVEN_FRAGMENTS = 16;

  final StreamGroup group;
  final String topic;
  final int number;
  final int bodyBytes;

  /** Null if the publisher has a fixed pace. */
  @Nullable FlowControl flow;

  // Heartbeats and the SendScheduler keep their timing state here.
  boolean requestsStatus;
  boolean ending;
  int endHeartbeatsSent;
  boolean heartbeatQueued;
  boolean periodicHeartbeatDue;
  long joinMicros = NO_JOIN;
  long heartbeatIntervalNanos;
  long lastActivityNanos;

  // The ring holds the sequences from oldest to end. Those from unsent on are the backlog.
  private BufferedDatagram[] ring = new BufferedDatagram[2];
  private long oldest;
  private long unsent;
  private long end;
  private long messages;
  private long firstSentNanos;
  private long lastSentNanos;

  OutgoingStream(StreamGroup group, String topic, int number, int bodyBytes) {
    this.group = group;
    this.topic = topic;
    this.number = number;
    this.bodyBytes = bodyBytes;
  }

  static int datagramsFor(int messageBytes, int bodyBytes) {
    return LENGTH_BYTES + messageBytes <= bodyBytes
        ? 1
        : Numbers.ceilDiv(messageBytes, bodyBytes - FRAGMENT_BYTES);
  }

  /**
   * Returns how many fragments to cut a message into. A shorter datagram ends a GSO batch, so
   * behind a backlog equal fragments are preferred, if that takes at most 50% more of them.
   * Messages of one size then share GSO batches.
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

  BufferedDatagram at(long sequence) {
    return ring[(int) (sequence & (ring.length - 1))];
  }

  /**
   * Adds the message to the last unsent BATCH. Returns false if there is none, or if it is too
   * full.
   */
  boolean tryBatch(ByteBuffer message) {
    if (backlog() == 0) {
      return false;
    }
    BufferedDatagram last = at(end - 1);
    int length = message.remaining();
    if (last.kind != StreamEnvelope.BATCH || last.body.remaining() < LENGTH_BYTES + length) {
      return false;
    }
    copy(message, 0, length, last.body.putChar((char) length));
    messages++;
    return true;
  }

  /**
   * Cuts the message into this many datagrams: at least {@link #datagramsFor}, and no more than the
   * window has free.
   */
  void append(ByteBuffer message, int datagrams, SendWindow window) {
    int total = message.remaining();
    if (LENGTH_BYTES + total <= bodyBytes) {
      copy(message, 0, total, add(StreamEnvelope.BATCH, messages++, window).putChar((char) total));
      return;
    }
    int step = total % datagrams == 0 ? total / datagrams : bodyBytes - FRAGMENT_BYTES;
    for (int offset = 0; offset < total; offset += step) {
      ByteBuffer body = add(StreamEnvelope.FRAGMENT, offset == 0 ? messages++ : messages, window);
      copy(message, offset, Math.min(step, total - offset), body.putInt(total).putInt(offset));
    }
  }

  private static void copy(ByteBuffer message, int offset, int length, ByteBuffer body) {
    body.put(body.position(), message, message.position() + offset, length)
        .position(body.position() + length);
  }

  private ByteBuffer add(byte kind, long message, SendWindow window) {
    if (end - oldest == ring.length) {
      resize(2 * ring.length);
    }
    BufferedDatagram datagram = window.take(this);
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
    BufferedDatagram[] resized = new BufferedDatagram[length];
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
    return at(unsent - 1).kind == StreamEnvelope.BATCH;
  }

  /** The length of the body that {@link #send} returns next. */
  int nextBodyBytes() {
    return at(unsent).body.position();
  }

  /** Takes the next datagram out of the backlog. */
  BufferedDatagram send(long now) {
    if (unsent == 0) {
      firstSentNanos = now;
      lastSentNanos = now;
    }
    BufferedDatagram datagram = at(unsent++);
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

  /** Writes the header for a sequence from {@link #oldest} to {@link #unsent}. */
  void putHeader(ByteBuffer out, byte kind, int flags, long publisher, long sequence, long now) {
    long prior = sequence < unsent ? at(sequence).priorSentNanos : lastSentNanos;
    int repairable = group.repairable ? StreamEnvelope.REPAIRABLE : 0;
    StreamEnvelope.putStart(out, kind, flags | repairable, publisher, number)
        .putLong(sequence)
        .putLong(sequence < end ? at(sequence).message : messages)
        .putInt((int) (sequence - oldest))
        .putLong(micros(now))
        .putInt((int) Math.min(micros(now) - micros(prior), 0xFFFF_FFFFL));
  }

  /** Converts a time to the stream's clock, which starts with its first datagram. */
  private long micros(long nanos) {
    return (nanos - firstSentNanos) / 1000;
  }
}
