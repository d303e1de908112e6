package io.kerncast.client.stream;

import static io.kerncast.client.stream.OutgoingStream.NO_JOIN;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/** What a publisher's streams say between messages: heartbeats, answers, and that they end. */
final class Marks {
  private static final long MILLI = 1_000_000;
  private static final long FIRST_HEARTBEAT_NANOS = 25 * MILLI;
  private static final long LAST_HEARTBEAT_NANOS = 5000 * MILLI;
  private static final int MIN_ENDS = 3;

  private final long publisher;
  private final Duration linger;
  private final StreamSender.Addresser addresser;
  private final Timers<OutgoingStream> timers = new Timers<>();
  private final ArrayDeque<OutgoingStream> waiting = new ArrayDeque<>();

  Marks(long publisher, Duration linger, StreamSender.Addresser addresser) {
    this.publisher = publisher;
    this.linger = linger;
    this.addresser = addresser;
  }

  void want(OutgoingStream stream) {
    if (!stream.awaitsMark) {
      stream.awaitsMark = true;
      waiting.add(stream);
    }
  }

  void requestStatus(OutgoingStream stream) {
    stream.requestsStatus = true;
    want(stream);
  }

  /** For a stream whose backlog has just left. */
  void startHeartbeats(OutgoingStream stream, long now) {
    stream.heartbeatNanos = FIRST_HEARTBEAT_NANOS;
    timers.set(stream, stream.ending ? now : now + FIRST_HEARTBEAT_NANOS);
  }

  void end(OutgoingStream stream, long now) {
    stream.ending = true;
    if (stream.oldest() < stream.unsent()) {
      // The END may be the first that a subscriber hears of a loss, and it needs time to ask.
      stream.neededNanos = now;
    }
    timers.set(stream, now);
  }

  boolean isEmpty() {
    return waiting.isEmpty();
  }

  /** When {@link #pollEnded} next has something to do. */
  long dueNanos() {
    return timers.dueNanos();
  }

  /** Queues the heartbeats that are due, until it meets a stream that is over, and returns that. */
  @Nullable OutgoingStream pollEnded(long now) {
    for (OutgoingStream stream; (stream = timers.poll(now)) != null; ) {
      if (stream.backlog() == 0 && !tryHeartbeat(stream, now)) {
        return stream;
      }
    }
    return null;
  }

  private boolean tryHeartbeat(OutgoingStream stream, long now) {
    if (!stream.ending && now - stream.lastSentNanos() >= Window.RETAIN_NANOS) {
      stream.ending = true;
      stream.lane.streams.remove(stream.topic);
    }
    boolean needed = stream.lane.repairable && now - stream.neededNanos < linger.toNanos();
    if (stream.endsSent >= MIN_ENDS && !needed) {
      return false;
    }
    stream.shrink();
    stream.heartbeatDue = true;
    want(stream);
    return true;
  }

  /** Writes the one that has waited longest. */
  void put(ByteBuffer out, long now) {
    OutgoingStream stream = waiting.remove();
    addresser.put(out, stream.lane.verb, stream.topic, now);
    stream.awaitsMark = false;
    if (stream.joinMicros != NO_JOIN && !stream.heartbeatDue) {
      long first = stream.firstSentAfter(stream.joinMicros);
      stream.putHeader(out, Envelope.MARK, Envelope.ANSWER, publisher, first, now);
      out.putLong(stream.joinMicros);
      stream.joinMicros = NO_JOIN;
      return;
    }
    boolean ended = stream.ending && stream.backlog() == 0;
    int flags = (ended ? Envelope.END : 0) | (stream.requestsStatus ? Envelope.FEEDBACK : 0);
    stream.requestsStatus = false;
    stream.putHeader(out, Envelope.MARK, flags, publisher, stream.unsent(), now);
    if (stream.heartbeatDue) {
      scheduleHeartbeat(stream, ended, now);
    }
    if (stream.joinMicros != NO_JOIN) {
      want(stream);
    }
  }

  private void scheduleHeartbeat(OutgoingStream stream, boolean ended, long now) {
    stream.heartbeatDue = false;
    if (ended) {
      stream.heartbeatNanos = ++stream.endsSent <= MIN_ENDS ? 10 * MILLI : 100 * MILLI;
    } else {
      stream.heartbeatNanos = Math.min(4 * stream.heartbeatNanos, LAST_HEARTBEAT_NANOS);
    }
    timers.set(stream, now + stream.heartbeatNanos);
  }
}
