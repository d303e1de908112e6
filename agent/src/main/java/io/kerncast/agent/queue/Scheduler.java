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

/** Serves the topics that have a backlog round robin, so that none waits for another's. */
final class Scheduler {
  private final TopicQueue.Context context;
  private final Map<String, TopicQueue> byTopic = new HashMap<>();
  private final Deque<TopicQueue> order = new ArrayDeque<>();
  private final List<TopicQueue> blocked = new ArrayList<>();
  private long heldBytes;
  private long heldPublishes;

  Scheduler(TopicQueue.Context context) {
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

  /** The rule of {@code has_share} in overflow.h: a topic may hold as much as is free. */
  boolean hasShare(String topic, int footprint) {
    TopicQueue queue = byTopic.get(topic);
    long own = queue == null ? 0 : queue.heldBytes();
    return heldBytes + own + 2L * footprint <= OverflowMaps.QUEUE_BYTES;
  }

  /** Adds a publish whose subscribers have just been looked up. */
  void add(String topic, Pending pending, RecipientLookup.Resolution resolution) {
    boolean first = !byTopic.containsKey(topic);
    add(topic, pending);
    if (first) {
      Objects.requireNonNull(byTopic.get(topic)).startWith(resolution);
    }
  }

  /** Takes over a hold on the topic's backlog, and keeps it for as long as the topic has one. */
  void hold(String topic, Position position) {
    context.backlogs().add(position, OverflowMaps.HOLD_BYTES);
    TopicQueue queue = byTopic.get(topic);
    if (queue == null || !queue.tryHold(position)) {
      context.backlogs().release(position, OverflowMaps.HOLD_BYTES);
    }
  }

  void add(String topic, Pending pending) {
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
   * Gives each topic one turn, or as many as have theirs by the deadline. False if all must wait.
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
    // Blocked topics keep their place, and so get a device's room before the one that just had it.
    // After a round that was cut short, those that had no turn come first.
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
