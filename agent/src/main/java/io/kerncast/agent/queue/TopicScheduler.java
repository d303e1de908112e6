package io.kerncast.agent.queue;

import io.kerncast.bpf.datapath.OverflowMaps;
import io.kerncast.bpf.datapath.QueuedPublish.Position;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;

/** Serves the topics' queues round-robin, so that a busy topic does not delay the others. */
final class TopicScheduler {
  private final TopicQueue.Context context;
  private final Map<String, TopicQueue> byTopic = new HashMap<>();
  private final Deque<TopicQueue> order = new ArrayDeque<>();
  private final List<TopicQueue> blocked = new ArrayList<>();
  private long heldBytes;
  private long heldPublishes;

  TopicScheduler(TopicQueue.Context context) {
    this.context = context;
  }

  long heldBytes() {
    return heldBytes;
  }

  long heldPublishes() {
    return heldPublishes;
  }

  boolean isIdle() {
    return order.isEmpty();
  }

  /**
   * Whether the topic may queue more. As in the programs' {@code has_share}, a topic may hold as
   * many bytes as remain free.
   */
  boolean hasShare(String topic, int footprint) {
    TopicQueue queue = byTopic.get(topic);
    long own = queue == null ? 0 : queue.heldBytes();
    return heldBytes + own + 2L * footprint <= OverflowMaps.QUEUE_BYTES;
  }

  /** Adds a publish whose subscribers have just been looked up. */
  void add(String topic, PendingPublish pending, RecipientLookup.Resolution resolution) {
    boolean first = !byTopic.containsKey(topic);
    add(topic, pending);
    if (first) {
      Objects.requireNonNull(byTopic.get(topic)).startWith(resolution);
    }
  }

  /** Takes over a hold on the topic's backlog, and keeps it until the topic's queue is idle. */
  void hold(String topic, Position position) {
    context.backlogs().add(position, OverflowMaps.HOLD_BYTES);
    TopicQueue queue = byTopic.get(topic);
    if (queue == null || !queue.tryHold(position)) {
      context.backlogs().release(position, OverflowMaps.HOLD_BYTES);
    }
  }

  void add(String topic, PendingPublish pending) {
    TopicQueue queue = byTopic.get(topic);
    if (queue == null) {
      queue = new TopicQueue(topic, context);
      byTopic.put(topic, queue);
      order.add(queue);
    }
    queue.add(pending);
    heldBytes += pending.footprint();
    heldPublishes += pending.datagrams().count();
  }

  /**
   * Advances each topic once, or as many topics as the deadline allows. Returns false if all are
   * blocked.
   */
  boolean runRound(long deadlineNanos) {
    boolean progress = false;
    long now = System.nanoTime();
    int left = order.size();
    for (; left > 0 && now < deadlineNanos; left--) {
      TopicQueue queue = order.remove();
      boolean advanced = advance(queue, now);
      if (queue.isIdle()) {
        byTopic.remove(queue.topic);
      } else {
        (advanced ? order : blocked).add(queue);
      }
      progress |= advanced;
      now = System.nanoTime();
    }
    // Blocked topics stay at the front, so they get a device's capacity before the topic that
    // just used it. If the deadline cut the round short, the unserved topics come first instead.
    if (left == 0) {
      blocked.reversed().forEach(order::addFirst);
    } else {
      order.addAll(blocked);
    }
    blocked.clear();
    return progress;
  }

  private boolean advance(TopicQueue queue, long nowNanos) {
    heldBytes -= queue.heldBytes();
    heldPublishes -= queue.heldPublishes();
    boolean advanced = queue.advance(nowNanos);
    heldBytes += queue.heldBytes();
    heldPublishes += queue.heldPublishes();
    return advanced;
  }
}
