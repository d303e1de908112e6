package io.kerncast.client.stream;

import io.kerncast.client.net.Numbers;
import java.nio.ByteBuffer;
import java.util.TreeMap;

/**
 * A subscriber's state for one stream: it finds where to start, reorders the datagrams, and lists
 * the missing ones.
 */
final class IncomingStream extends TimerHeap.Entry {
  /**
   * A subscriber cannot tell how long a datagram waited in its socket, so its estimate of when it
   * subscribed may be early. A sequenced stream, which cannot send a JOIN, allows this much error
   * before it reports an initial gap.
   */
  private static final long GRACE_MICROS = 100_000;

  private enum Phase {
    INITIAL,
    /**
     * Datagrams were sent after the SUBACK but before the first one that came. A JOIN asks where
     * they start.
     */
    JOINING,
    STARTED
  }

  final StreamListener listener;
  final StreamListener.Origin origin;
  final int number;

  // The StreamReceiver keeps its timing state here.
  long lastReceivedNanos;
  boolean awaitsMissing;
  int tries;
  long reportedPeriod = -1;

  /** What {@link #known} was when a sequenced stream's present wait began. */
  long waitLimit;

  private final ReceiveMemory memory;
  private final MessageAssembler assembler;
  private final TreeMap<Long, StreamEnvelope> outOfOrder = new TreeMap<>();
  private Phase phase = Phase.INITIAL;
  private long next;
  private long known;
  private long confirmedMicros;
  private long firstSequence;
  private long firstMessage;
  private long heartbeatSequence;
  private long heartbeatMessage;
  private boolean ended;
  private int losses;

  IncomingStream(
      StreamListener listener, StreamListener.Origin origin, int number, ReceiveMemory memory) {
    this.listener = listener;
    this.origin = origin;
    this.number = number;
    this.memory = memory;
    assembler = new MessageAssembler(listener, origin, memory);
  }

  /** The sequence to deliver next. */
  long next() {
    return next;
  }

  /** How many datagrams are known to have been sent. */
  long known() {
    return known;
  }

  /** How often the sequence has jumped ahead. */
  int losses() {
    return losses;
  }

  boolean hasMissing() {
    return phase == Phase.JOINING || (phase == Phase.STARTED && next < known);
  }

  /** Whether silence could hide a loss. */
  boolean isOpen() {
    return phase != Phase.INITIAL && !ended;
  }

  /** Frees the stream's memory. The position is kept, so that no message is delivered twice. */
  void reset() {
    outOfOrder.values().forEach(memory::release);
    outOfOrder.clear();
    assembler.discardPartial();
    phase = Phase.INITIAL;
  }

  void accept(StreamEnvelope envelope, long now) {
    long sequence = envelope.sequence();
    if (phase != Phase.STARTED) {
      findStart(envelope, now);
    }
    if (phase == Phase.INITIAL) {
      return;
    }
    if (sequence > Math.max(known, next)) {
      losses++;
    }
    known = Math.max(known, envelope.hasMessages() ? sequence + 1 : sequence);
    if (!envelope.hasMessages() && sequence >= heartbeatSequence) {
      heartbeatSequence = sequence;
      heartbeatMessage = envelope.message();
      ended |= envelope.has(StreamEnvelope.END);
    }
    if (phase == Phase.STARTED && origin.repairable()) {
      advance(sequence - envelope.held());
    }
    if (envelope.hasMessages() && sequence >= next) {
      if (phase == Phase.STARTED && sequence == next) {
        next++;
        assembler.onDatagram(envelope);
      } else if (!outOfOrder.containsKey(sequence) && memory.tryKeep(envelope)) {
        outOfOrder.put(sequence, envelope.copy());
      }
    }
    if (phase == Phase.STARTED) {
      advance(next);
    }
  }

  /**
   * Decides where delivery starts. A subscriber that came late has no gap, but one that lost the
   * first datagrams after its SUBACK has.
   */
  private void findStart(StreamEnvelope envelope, long now) {
    // An answer may be for another subscriber, and about a far earlier time.
    boolean answer = envelope.has(StreamEnvelope.ANSWER);
    if (phase == Phase.INITIAL) {
      // The time of the SUBACK by the stream's clock. The datagram's delay can only make this
      // estimate too early.
      confirmedMicros =
          envelope.timeMicros()
              - Numbers.ceilDiv(Math.max(0, now - listener.confirmedSince()), 1000);
      // An older stream may be one that was forgotten, so its first messages may not be missing.
      if (confirmedMicros < 0
          && envelope.timeMicros() < StreamReceiver.SILENCE_TIMEOUT_NANOS / 1000) {
        start(0, 0);
        return;
      }
    }
    if (answer
        && (phase == Phase.INITIAL
            || envelope.hasMessages()
            || envelope.joinMicros() != joinMicros())) {
      return;
    }
    if (phase == Phase.INITIAL || envelope.sequence() < firstSequence) {
      firstSequence = envelope.sequence();
      firstMessage = envelope.message();
    }
    phase = Phase.JOINING;
    long grace = origin.repairable() ? 0 : GRACE_MICROS;
    if (envelope.sequence() <= next || envelope.priorMicros() <= confirmedMicros + grace) {
      start(firstSequence, firstMessage);
    } else if (!origin.repairable() || envelope.held() == 0) {
      startAfterGap();
    }
  }

  private long joinMicros() {
    return Math.max(0, confirmedMicros);
  }

  private void start(long sequence, long message) {
    phase = Phase.STARTED;
    next = Math.max(next, sequence);
    assembler.startAt(message);
  }

  private void startAfterGap() {
    listener.onGap(origin, StreamListener.UNKNOWN);
    start(firstSequence, firstMessage);
  }

  /** Stops waiting for what is missing before that sequence. */
  void giveUp(long before) {
    if (phase == Phase.JOINING) {
      startAfterGap();
    }
    if (phase == Phase.STARTED) {
      advance(before);
    }
  }

  /** Delivers all that is in order, and skips the missing datagrams before {@code lostBefore}. */
  private void advance(long lostBefore) {
    while (!outOfOrder.isEmpty() && outOfOrder.firstKey() <= Math.max(next, lostBefore)) {
      StreamEnvelope datagram = outOfOrder.pollFirstEntry().getValue();
      memory.release(datagram);
      if (datagram.sequence() >= next) {
        skipTo(datagram.sequence());
        next++;
        assembler.onDatagram(datagram);
      }
    }
    skipTo(lostBefore);
    if (next >= heartbeatSequence) {
      assembler.reportLostBefore(heartbeatMessage);
    }
  }

  private void skipTo(long sequence) {
    if (sequence > next) {
      assembler.discardPartial();
      next = sequence;
    }
  }

  /** Writes a JOIN or a NACK. */
  void putRequest(ByteBuffer out, int nackFlags) {
    if (phase == Phase.JOINING) {
      StreamEnvelope.putStart(out, StreamEnvelope.JOIN, 0, origin.publisher(), number)
          .putLong(joinMicros());
      return;
    }
    StreamEnvelope.putStart(out, StreamEnvelope.NACK, nackFlags, origin.publisher(), number)
        .putLong(next);
    int bitmap = out.position();
    long bits = Math.min(known - next, 8 * StreamEnvelope.MAX_BITMAP_BYTES);
    for (int bit = 0, asked = 0; bit < bits && asked < StreamEnvelope.MAX_NACKED_DATAGRAMS; bit++) {
      if (!outOfOrder.containsKey(next + bit)) {
        asked++;
        int at = bitmap + bit / 8;
        while (out.position() <= at) {
          out.put((byte) 0);
        }
        out.put(at, (byte) (out.get(at) | (0x80 >> (bit % 8))));
      }
    }
  }
}
