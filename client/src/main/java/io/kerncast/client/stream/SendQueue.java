package io.kerncast.client.stream;

import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * The streams that have a backlog. Each waits for the pace, for a STATUS or for more messages to
 * batch, or may send at once. Within each group they take turns.
 */
final class SendQueue {
  private final ArrayDeque<OutgoingStream> paced = new ArrayDeque<>();
  private final ArrayDeque<OutgoingStream> unpaced = new ArrayDeque<>();
  private final Timers<FlowControl> timers = new Timers<>();
  private final Marks marks;
  private int batching;

  SendQueue(Marks marks) {
    this.marks = marks;
  }

  /** The stream has a backlog, and is not in the queue. */
  void add(OutgoingStream stream, long now) {
    FlowControl flow = stream.flow;
    if (flow != null && now < flow.batchingUntil()) {
      flow.batching = true;
      batching++;
      timers.set(flow, flow.batchingUntil());
    } else if (flow != null && flow.allowance(now) <= 0) {
      timers.set(flow, flow.block(now));
    } else {
      (flow == null || flow.isPaced(now) ? paced : unpaced).add(stream);
    }
  }

  boolean isBatching() {
    return batching > 0;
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

  void onStatus(FlowControl flow, Envelope status, long now) {
    flow.onStatus(status, now);
    if (flow.isBlocked() && !tryUnblock(flow, now)) {
      timers.set(flow, flow.timerNanos(now));
    }
  }

  /** When {@link #tick} next has something to do. */
  long dueNanos() {
    return timers.dueNanos();
  }

  void tick(long now, boolean inboxOpen) {
    for (FlowControl flow; (flow = timers.poll(now)) != null; ) {
      if (flow.batching) {
        flow.batching = false;
        batching--;
        add(flow.stream, now);
      } else if (flow.isBlocked()) {
        probe(flow, now, inboxOpen);
      }
    }
  }

  /** A request for STATUS or its answer may have been lost, so a blocked stream asks again. */
  private void probe(FlowControl flow, long now, boolean inboxOpen) {
    long next = flow.onTimer(now);
    if (!tryUnblock(flow, now)) {
      timers.set(flow, next);
      if (inboxOpen) {
        marks.requestStatus(flow.stream);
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
