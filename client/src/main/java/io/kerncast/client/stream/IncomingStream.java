package io.kerncast.client.stream;

import java.nio.ByteBuffer;
import java.util.TreeMap;

/** One stream at a subscriber: where it starts, what has come, and what to ask for. */
final class IncomingStream extends Timers.Entry {
  /**
   * A subscriber cannot tell how long a datagram lay in its socket. Where it cannot ask, it allows
   * for this much before it calls the time between subscribing and its first datagram a gap.
   */
  private static final long GRACE_MICROS = 100_000;

  private enum Phase {
    UNHEARD,
    /** Something that is owed was sent before the first datagram that came. */
    JOINING,
    STARTED
  }

  final Audience audience;
  final Audience.Origin origin;
  final int number;

  // For the receiver's schedule.
  long heardNanos;
  boolean asking;
  int tries;
  long reportedPeriod = -1;

  /** What {@link #known} was when a sequenced stream's present wait began. */
  long awaited;

  private final ReceiveMemory memory;
  private final Unpacker unpacker;
  private final TreeMap<Long, Envelope> early = new TreeMap<>();
  private Phase phase = Phase.UNHEARD;
  private long next;
  private long known;
  private long owedFromMicros;
  private long firstHeard;
  private long firstHeardMessage;
  private long mark;
  private long markMessage;
  private boolean ended;
  private int losses;

  IncomingStream(Audience audience, Audience.Origin origin, int number, ReceiveMemory memory) {
    this.audience = audience;
    this.origin = origin;
    this.number = number;
    this.memory = memory;
    unpacker = new Unpacker(audience, origin, memory);
  }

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

  boolean missesSome() {
    return phase == Phase.JOINING || (phase == Phase.STARTED && next < known);
  }

  /** Whether silence could hide a loss. */
  boolean isOpen() {
    return phase != Phase.UNHEARD && !ended;
  }

  /** Frees its memory. It still knows what it has delivered, and never delivers that again. */
  void reset() {
    early.values().forEach(memory::release);
    early.clear();
    unpacker.abandon();
    phase = Phase.UNHEARD;
  }

  void accept(Envelope envelope, long now) {
    long sequence = envelope.sequence();
    if (phase != Phase.STARTED) {
      findStart(envelope, now);
    }
    if (phase == Phase.UNHEARD) {
      return;
    }
    if (sequence > Math.max(known, next)) {
      losses++;
    }
    known = Math.max(known, envelope.hasMessages() ? sequence + 1 : sequence);
    if (!envelope.hasMessages() && sequence >= mark) {
      mark = sequence;
      markMessage = envelope.message();
      ended |= envelope.has(Envelope.END);
    }
    if (phase == Phase.STARTED && origin.repairable()) {
      advance(sequence - envelope.held());
    }
    if (envelope.hasMessages() && sequence >= next) {
      if (phase == Phase.STARTED && sequence == next) {
        next++;
        unpacker.unpack(envelope);
      } else if (!early.containsKey(sequence) && memory.tryKeep(envelope)) {
        early.put(sequence, envelope.copy());
      }
    }
    if (phase == Phase.STARTED) {
      advance(next);
    }
  }

  /** Tells a subscriber that came late from one that lost the first datagrams it was owed. */
  private void findStart(Envelope envelope, long now) {
    // An answer may be for another subscriber, and about a far earlier time.
    boolean answer = envelope.has(Envelope.ANSWER);
    if (phase == Phase.UNHEARD) {
      // By the stream's clock. The datagram's delay can only make this earlier than the truth.
      owedFromMicros =
          envelope.timeMicros() - Math.ceilDiv(Math.max(0, now - audience.owedSince()), 1000);
      // An older stream may be one that was forgotten, so its first messages may not be missing.
      if (owedFromMicros < 0 && envelope.timeMicros() < StreamReceiver.SILENCE_NANOS / 1000) {
        start(0, 0);
        return;
      }
    }
    if (answer
        && (phase == Phase.UNHEARD
            || envelope.hasMessages()
            || envelope.joinMicros() != joinMicros())) {
      return;
    }
    if (phase == Phase.UNHEARD || envelope.sequence() < firstHeard) {
      firstHeard = envelope.sequence();
      firstHeardMessage = envelope.message();
    }
    phase = Phase.JOINING;
    long grace = origin.repairable() ? 0 : GRACE_MICROS;
    if (envelope.sequence() <= next || envelope.priorMicros() <= owedFromMicros + grace) {
      start(firstHeard, firstHeardMessage);
    } else if (!origin.repairable() || envelope.held() == 0) {
      startAfterGap();
    }
  }

  private long joinMicros() {
    return Math.max(0, owedFromMicros);
  }

  private void start(long sequence, long message) {
    phase = Phase.STARTED;
    next = Math.max(next, sequence);
    unpacker.startAt(message);
  }

  private void startAfterGap() {
    audience.gap(origin, Audience.UNKNOWN);
    start(firstHeard, firstHeardMessage);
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

  /** Delivers what can be, with no more waiting for the datagrams before {@code lostBefore}. */
  private void advance(long lostBefore) {
    while (!early.isEmpty() && early.firstKey() <= Math.max(next, lostBefore)) {
      Envelope datagram = early.pollFirstEntry().getValue();
      memory.release(datagram);
      if (datagram.sequence() >= next) {
        skipTo(datagram.sequence());
        next++;
        unpacker.unpack(datagram);
      }
    }
    skipTo(lostBefore);
    if (next >= mark) {
      unpacker.account(markMessage);
    }
  }

  private void skipTo(long sequence) {
    if (sequence > next) {
      unpacker.abandon();
      next = sequence;
    }
  }

  /** Writes a JOIN or a NACK. */
  void putRequest(ByteBuffer out, int nackFlags) {
    if (phase == Phase.JOINING) {
      Envelope.putStart(out, Envelope.JOIN, 0, origin.publisher(), number).putLong(joinMicros());
      return;
    }
    Envelope.putStart(out, Envelope.NACK, nackFlags, origin.publisher(), number).putLong(next);
    int bitmap = out.position();
    long bits = Math.min(known - next, 8 * Envelope.MAX_BITMAP_BYTES);
    for (int bit = 0, asked = 0; bit < bits && asked < Envelope.MAX_ASKED; bit++) {
      if (!early.containsKey(next + bit)) {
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
