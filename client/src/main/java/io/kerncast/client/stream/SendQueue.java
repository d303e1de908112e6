package io.kerncast.client.stream;

import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * The streams that have a backlog. Each may send at once, or waits for the pace, for a STATUS, or
 * to gather more messages. Streams that can send are served round-robin.
 */
final class SendQueue {
  private final ArrayDeque<OutgoingStream> paced = new ArrayDeque<>();
  private final ArrayDeque<OutgoingStream> unpaced = new ArrayDeque<>();
  private final TimerHeap<FlowControl> timers = new TimerHeap<>();
  private final Heartbeats heartbeats;
  private int gathering;

  SendQueue(Heartbeats heartbeats) {
    this.heartbeats = heartbeats;
  }

  /** Adds a stream that has a backlog and is not in the queue yet. */
  void add(OutgoingStream stream, long now) {
    FlowControl flow = stream.flow;
    if (flow != null && now < flow.gatheringUntil()) {
      flow.gathering = true;
      gathering++;
      timers.set(flow, flow.gatheringUntil());
    } else if (flow != null && flow.allowance(now) <= 0) {
      timers.set(flow, flow.block(now));
    } else {
      (flow == null || flow.isPaced(now) ? paced : unpaced).add(stream);
    }
  }

  boolean isGathering() {
    return gathering > 0;
  }

  boolean hasPaced() {
    return !paced.isEmpty();
  }

  boolean hasUnpaced() {
    return !unpaced.isEmpty();
  }

  OutgoingStream removePaced() {
    return paced.remove();
  }

  @Nullable OutgoingStream pollUnpaced() {
    return unpaced.poll();
  }

  void onStatus(FlowControl flow, StreamEnvelope status, long now) {
    flow.onStatus(status, now);
    if (flow.isBlocked() && !tryUnblock(flow, now)) {
      timers.set(flow, flow.timerNanos(now));
    }
  }

  /** When {@link #tick} next has something to do. */
  long dueNanos() {
    return timers.dueNanos();
  }

  void tick(long now, boolean inboxSubscribed) {
    for (FlowControl flow; (flow = timers.poll(now)) != null; ) {
      if (flow.gathering) {
        flow.gathering = false;
        gathering--;
        add(flow.stream, now);
      } else if (flow.isBlocked()) {
        probe(flow, now, inboxSubscribed);
      }
    }
  }

  /** A request for STATUS or its answer may have been lost, so a blocked stream asks again. */
  private void probe(FlowControl flow, long now, boolean inboxSubscribed) {
    long next = flow.onTimer(now);
    if (!tryUnblock(flow, now)) {
      timers.set(flow, next);
      if (inboxSubscribed) {
        heartbeats.requestStatus(flow.stream);
      }
    }
  }

  private boolean tryUnblock(FlowControl flow, long now) {
    if (flow.allowance(now) <= 0) {
      return false;
    }
    flow.unblock(now);
    add(flow.stream, now);
    return true;
  }
}
