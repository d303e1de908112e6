package io.kerncast.client.stream;

import java.util.ArrayDeque;
import org.jspecify.annotations.Nullable;

/**
 * The streams that have a backlog. Each waits for the pace, waits for a STATUS, or may send at
 * once. Within each group they take turns.
 */
final class SendQueue {
  private final ArrayDeque<OutgoingStream> paced = new ArrayDeque<>();
  private final ArrayDeque<OutgoingStream> unpaced = new ArrayDeque<>();
  private final Timers<FlowControl> blocked = new Timers<>();
  private final Marks marks;

  SendQueue(Marks marks) {
    this.marks = marks;
  }

  /** The stream has a backlog, and is not in the queue. */
  void add(OutgoingStream stream, long now) {
    FlowControl flow = stream.flow;
    if (flow != null && flow.allowance(now) <= 0) {
      blocked.set(flow, flow.block(now));
    } else {
      (flow == null || flow.isPaced(now) ? paced : unpaced).add(stream);
    }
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
      blocked.set(flow, flow.timerNanos(now));
    }
  }

  /** When {@link #tick} next has something to do. */
  long dueNanos() {
    return blocked.dueNanos();
  }

  /** A request for STATUS or its answer may have been lost, so a blocked stream asks again. */
  void tick(long now, boolean inboxOpen) {
    for (FlowControl flow; (flow = blocked.poll(now)) != null; ) {
      if (!flow.isBlocked()) {
        continue;
      }
      long next = flow.onTimer(now);
      if (!tryUnblock(flow, now)) {
        blocked.set(flow, next);
        if (inboxOpen) {
          marks.requestStatus(flow.stream);
        }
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
