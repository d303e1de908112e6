package io.kerncast.client.stream;

/**
 * Decides how far one stream may run ahead of its subscribers, from the STATUS that they send.
 *
 * <p>A stream has no more in flight than each subscriber's receive window and one congestion window
 * allow. While it has such feedback it is not paced. Without it, the publisher's pace is all that
 * limits the stream.
 */
final class FlowControl extends TimerHeap.Entry {
  private static final long MILLI = 1_000_000;
  private static final long NEVER = Long.MAX_VALUE;

  /** A new stream waits this long for a first STATUS, once it has sent its initial window. */
  static final long DISCOVERY_NANOS = 100 * MILLI;

  /** After the first STATUS, the other subscribers have this long to make themselves known. */
  private static final long LATE_STATUS_NANOS = 10 * MILLI;

  /**
   * Replaces {@link #LATE_STATUS_NANOS} after a pause. It is shorter, since it delays every large
   * message of a slow topic.
   */
  private static final long LATE_STATUS_AFTER_IDLE_NANOS = 2 * MILLI;

  /** Subscribers time out when the stream has waited this long, less a credit for what it sent. */
  static final long STALL_NANOS = 500 * MILLI;

  private static final long CREDIT_PER_DATAGRAM_NANOS = MILLI;

  // A stream is sparse while it sends under 2,000 datagrams a second, in bursts of under 8.
  private static final long SPARSE_INTERVAL_NANOS = MILLI / 2;
  private static final int SPARSE_BURST = 8;
  private static final long LONGEST_BUSY_NANOS = 128 * MILLI;

  private static final long IDLE_RESTART_NANOS = 1000 * MILLI;
  private static final long PACED_AFTER_CONGESTION_NANOS = 1000 * MILLI;
  private static final long PACED_FOR_UNTRACKED_NANOS = 10_000 * MILLI;
  private static final long FIRST_PROBE_NANOS = 4 * MILLI;
  private static final long LONGEST_PROBE_NANOS = 32 * MILLI;

  /** Datagrams between two requests for STATUS, while nobody answers them. */
  private static final int UNANSWERED_REQUEST_INTERVAL = 256;

  /** About what one more send costs the broker and a subscriber, with its wake-up. */
  private static final long GATHERING_NANOS_PER_SUBSCRIBER = 8000;

  final OutgoingStream stream;

  /** Whether the {@link SendQueue} holds the stream back until {@link #gatheringUntil}. */
  boolean gathering;

  private final CongestionWindow congestion;
  private final SubscriberTable subscribers;

  /**
   * Datagrams before this sequence count as read: the stream sent them while it was sparse, and
   * asked for no STATUS.
   */
  private long presumedRead;

  private long requestedAt;
  private long gatheringUntil;
  private long busyUntil;
  private long discoveryEnds = NEVER;
  private long lateStatusNanos = LATE_STATUS_NANOS;
  private long pacedUntil;
  private long untrackedUntil;
  private long blockedSince = NEVER;
  private long stalledNanos;
  private long probeNanos;

  FlowControl(OutgoingStream stream, int mtu, int maxWindow) {
    this.stream = stream;
    congestion = new CongestionWindow(maxWindow);
    subscribers = new SubscriberTable(mtu, maxWindow);
  }

  /** Called when a stream that had no backlog gets one. */
  void onResume(long now) {
    if (busyUntil - now < SPARSE_BURST * SPARSE_INTERVAL_NANOS) {
      presumedRead = stream.unsent();
    }
    if (now - stream.lastSentNanos() >= IDLE_RESTART_NANOS) {
      congestion.restart();
      if (subscribers.hasActive()) {
        discoveryEnds = NEVER;
        lateStatusNanos = LATE_STATUS_AFTER_IDLE_NANOS;
      }
    }
  }

  /** How many more datagrams may be sent now. */
  long allowance(long now) {
    if (now < discoveryEnds) {
      long window = Math.min(CongestionWindow.INITIAL, subscribers.smallestWindow());
      return presumedRead + window - stream.unsent();
    }
    return subscribers.hasActive()
        ? subscribers.limit(presumedRead, congestion.size()) - stream.unsent()
        : Long.MAX_VALUE;
  }

  /** Whether the stream needs the publisher's pace, because feedback alone would not be safe. */
  boolean isPaced(long now) {
    long recent = Math.max(0, busyUntil - now) / SPARSE_INTERVAL_NANOS;
    return !subscribers.hasActive()
        || now < Math.max(pacedUntil, untrackedUntil)
        || recent + stream.backlog() < SPARSE_BURST;
  }

  /** Returns whether the last of the datagrams that have just been sent should ask for STATUS. */
  boolean onSent(int datagrams, long now) {
    long busy = Math.max(busyUntil, now) + datagrams * SPARSE_INTERVAL_NANOS;
    busyUntil = Math.min(busy, now + LONGEST_BUSY_NANOS);
    stalledNanos = Math.max(0, stalledNanos - datagrams * CREDIT_PER_DATAGRAM_NANOS);
    long interval =
        now < discoveryEnds || subscribers.hasActive()
            ? Math.min(congestion.size(), subscribers.smallestWindow()) / 4
            : UNANSWERED_REQUEST_INTERVAL;
    if (stream.unsent() - Math.max(requestedAt, presumedRead) < interval) {
      return false;
    }
    requestedAt = stream.unsent();
    return true;
  }

  /**
   * Called when a backlog of small messages has been sent. If the stream is busy, the next ones are
   * gathered for about as long as the fan-out takes. Sent one by one, they would use up the
   * subscribers' CPU.
   */
  void onDrained(long now) {
    if (busyUntil - now >= SPARSE_BURST * SPARSE_INTERVAL_NANOS) {
      gatheringUntil = now + Math.min(MILLI, subscribers.size() * GATHERING_NANOS_PER_SUBSCRIBER);
    }
  }

  long gatheringUntil() {
    return gatheringUntil;
  }

  void onStatus(StreamEnvelope status, long now) {
    if (status.sequence() > stream.unsent()) {
      return;
    }
    discoveryEnds = Math.min(discoveryEnds, now + lateStatusNanos);
    switch (subscribers.update(status, stream.unsent(), now)) {
      case TABLE_FULL -> onUntrackedSubscriber(now);
      case LOSS -> {
        if (!congestion.tryBackOff(status.sequence(), stream.unsent())) {
          pacedUntil = now + PACED_AFTER_CONGESTION_NANOS;
        }
      }
      case PROGRESS -> congestion.onAcknowledged(subscribers.slowestPosition(), presumedRead);
      case IGNORED -> {}
    }
  }

  /**
   * Falls back to the pace for a while, because there is a subscriber whose position is unknown.
   */
  void onUntrackedSubscriber(long now) {
    untrackedUntil = now + PACED_FOR_UNTRACKED_NANOS;
  }

  boolean isBlocked() {
    return blockedSince != NEVER;
  }

  /** Called when the allowance has run out. Returns when to call {@link #onTimer}. */
  long block(long now) {
    blockedSince = now;
    probeNanos = FIRST_PROBE_NANOS;
    discoveryEnds = Math.min(discoveryEnds, now + DISCOVERY_NANOS);
    return timerNanos(now);
  }

  void unblock(long now) {
    stalledNanos += now - blockedSince;
    blockedSince = NEVER;
  }

  /** Times out the subscribers that have blocked the stream too long. Returns the next timer. */
  long onTimer(long now) {
    // A timer that is late means a pause of this process, which is not the subscribers' fault.
    stalledNanos += Math.min(now - blockedSince, 2 * LONGEST_PROBE_NANOS);
    blockedSince = now;
    if (stalledNanos >= STALL_NANOS) {
      stalledNanos = 0;
      subscribers.timeOutBlocking(presumedRead, congestion.size(), stream.unsent(), now);
    }
    probeNanos = Math.min(2 * probeNanos, LONGEST_PROBE_NANOS);
    return timerNanos(now);
  }

  /** When a blocked stream should next ask for STATUS, or stop waiting for the first. */
  long timerNanos(long now) {
    return Math.min(blockedSince + probeNanos, now < discoveryEnds ? discoveryEnds : NEVER);
  }
}
