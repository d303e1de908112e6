package io.kerncast.client.stream;

import static io.kerncast.client.stream.OutgoingStream.NO_JOIN;

import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * Schedules and writes a publisher's HEARTBEAT envelopes. A heartbeat gives a stream's position, so
 * that subscribers notice the loss of its last datagram. It also answers a JOIN, asks for STATUS,
 * or ends the stream.
 */
final class Heartbeats {
  private static final long MILLI = 1_000_000;
  private static final long MIN_INTERVAL_NANOS = 25 * MILLI;
  private static final long MAX_INTERVAL_NANOS = 5000 * MILLI;
  private static final int MIN_END_HEARTBEATS = 3;

  private final long publisher;
  private final Duration linger;
  private final PrefixWriter prefixWriter;
  private final TimerHeap<OutgoingStream> timers = new TimerHeap<>();
  private final ArrayDeque<OutgoingStream> queue = new ArrayDeque<>();

  Heartbeats(long publisher, Duration linger, PrefixWriter prefixWriter) {
    this.publisher = publisher;
    this.linger = linger;
    this.prefixWriter = prefixWriter;
  }

  void enqueue(OutgoingStream stream) {
    if (!stream.heartbeatQueued) {
      stream.heartbeatQueued = true;
      queue.add(stream);
    }
  }

  void requestStatus(OutgoingStream stream) {
    stream.requestsStatus = true;
    enqueue(stream);
  }

  /** Starts the periodic heartbeats of a stream whose backlog has just been sent. */
  void start(OutgoingStream stream, long now) {
    stream.heartbeatIntervalNanos = MIN_INTERVAL_NANOS;
    timers.set(stream, stream.ending ? now : now + MIN_INTERVAL_NANOS);
  }

  void end(OutgoingStream stream, long now) {
    stream.ending = true;
    if (stream.oldest() < stream.unsent()) {
      // A subscriber may first learn of a loss from the END, and needs time to send a NACK.
      stream.lastActivityNanos = now;
    }
    timers.set(stream, now);
  }

  boolean isEmpty() {
    return queue.isEmpty();
  }

  /** When {@link #pollEnded} next has something to do. */
  long dueNanos() {
    return timers.dueNanos();
  }

  /**
   * Queues the heartbeats that are due. Stops at the first stream that has ended, and returns it.
   */
  @Nullable OutgoingStream pollEnded(long now) {
    for (OutgoingStream stream; (stream = timers.poll(now)) != null; ) {
      if (stream.backlog() == 0 && !tryHeartbeat(stream, now)) {
        return stream;
      }
    }
    return null;
  }

  /** Queues a periodic heartbeat, or returns false if the stream has sent its last. */
  private boolean tryHeartbeat(OutgoingStream stream, long now) {
    if (!stream.ending && now - stream.lastSentNanos() >= SendWindow.RETAIN_NANOS) {
      stream.ending = true;
      stream.group.streams.remove(stream.topic);
    }
    boolean lingering =
        stream.group.repairable && now - stream.lastActivityNanos < linger.toNanos();
    if (stream.endHeartbeatsSent >= MIN_END_HEARTBEATS && !lingering) {
      return false;
    }
    stream.shrink();
    stream.periodicHeartbeatDue = true;
    enqueue(stream);
    return true;
  }

  /** Writes the heartbeat that has waited longest. */
  void put(ByteBuffer out, long now) {
    OutgoingStream stream = queue.remove();
    prefixWriter.put(out, stream.group.verb, stream.topic, now);
    stream.heartbeatQueued = false;
    if (stream.joinMicros != NO_JOIN && !stream.periodicHeartbeatDue) {
      long first = stream.firstSentAfter(stream.joinMicros);
      stream.putHeader(out, StreamEnvelope.HEARTBEAT, StreamEnvelope.ANSWER, publisher, first, now);
      out.putLong(stream.joinMicros);
      stream.joinMicros = NO_JOIN;
      return;
    }
    boolean ended = stream.ending && stream.backlog() == 0;
    int flags =
        (ended ? StreamEnvelope.END : 0) | (stream.requestsStatus ? StreamEnvelope.FEEDBACK : 0);
    stream.requestsStatus = false;
    stream.putHeader(out, StreamEnvelope.HEARTBEAT, flags, publisher, stream.unsent(), now);
    if (stream.periodicHeartbeatDue) {
      scheduleHeartbeat(stream, ended, now);
    }
    if (stream.joinMicros != NO_JOIN) {
      enqueue(stream);
    }
  }

  private void scheduleHeartbeat(OutgoingStream stream, boolean ended, long now) {
    stream.periodicHeartbeatDue = false;
    if (ended) {
      stream.heartbeatIntervalNanos =
          ++stream.endHeartbeatsSent <= MIN_END_HEARTBEATS ? 10 * MILLI : 100 * MILLI;
    } else {
      stream.heartbeatIntervalNanos =
          Math.min(4 * stream.heartbeatIntervalNanos, MAX_INTERVAL_NANOS);
    }
    timers.set(stream, now + stream.heartbeatIntervalNanos);
  }
}
