package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.queue.RecipientLookup.Resolution;
import io.kerncast.agent.routing.RecipientList;
import io.kerncast.agent.routing.TopicCounters;
import io.kerncast.bpf.datapath.OverflowMaps;
import io.kerncast.bpf.datapath.QueuedPublish.Position;
import io.kerncast.client.wire.Channel;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The queued publishes of one topic. It sends them in order, one batch at a time. */
final class TopicQueue {
  /**
   * A publish that has waited this long is dropped, for example after a long outage of the agent.
   */
  static final Duration TIMEOUT = Duration.ofSeconds(60);

  /** What all topics' queues share. */
  record Context(
      RecipientLookup lookup,
      BacklogTracker backlogs,
      TransmitterPool transmitters,
      RingWriter rings,
      AgentCounters counters) {}

  /**
   * A batch that has been taken from the queue.
   *
   * @param footprint the total footprint of the records that the batch has used up
   * @param position the first record's position; all records of a batch have the same backlog
   */
  private record InFlight(
      BatchFanout fanout, int publishes, int footprint, @Nullable Position position) {}

  final String topic;
  private final Context context;
  private final Deque<PendingPublish> waiting = new ArrayDeque<>();
  private @Nullable CompletableFuture<Optional<Resolution>> resolving;
  private @Nullable InFlight sending;

  /**
   * The last batch that was sent. Until it has left the node, the programs keep queueing this
   * topic.
   */
  private @Nullable InFlight draining;

  /** Keeps the programs from overtaking socket path publishes, until this queue is idle. */
  private @Nullable Position hold;

  private long heldBytes;
  private long heldPublishes;

  TopicQueue(String topic, Context context) {
    this.topic = topic;
    this.context = context;
  }

  long heldBytes() {
    return heldBytes;
  }

  long heldPublishes() {
    return heldPublishes;
  }

  boolean isIdle() {
    return waiting.isEmpty() && sending == null && draining == null;
  }

  /** Saves the first batch a lookup, which for a new topic would wait for the broker's thread. */
  void startWith(Resolution resolution) {
    resolving = CompletableFuture.completedFuture(Optional.of(resolution));
  }

  /** False if it has a hold already. */
  boolean tryHold(Position position) {
    boolean free = hold == null;
    hold = free ? position : hold;
    return free;
  }

  void add(PendingPublish pending) {
    if (pending.position() != null) {
      context.backlogs().add(pending.position(), pending.footprint());
    }
    waiting.add(pending);
    heldBytes += pending.footprint();
    heldPublishes += pending.datagrams().count();
  }

  /** Does the next step of sending. Returns false if the topic is blocked. */
  boolean advance(long nowNanos) {
    boolean progress = false;
    if (sending == null && !waiting.isEmpty()) {
      sending = nextBatch(nowNanos);
      progress = sending != null;
    }
    InFlight batch = sending;
    if (batch != null) {
      progress |= batch.fanout().send(context.transmitters());
      if (batch.fanout().isSent()) {
        finish(batch);
      }
    }
    if (draining != null && draining.fanout().hasLeft(context.transmitters(), System.nanoTime())) {
      releaseDraining();
      progress = true;
    }
    if (hold != null && isIdle()) {
      context.backlogs().release(hold, OverflowMaps.HOLD_BYTES);
      hold = null;
    }
    return progress;
  }

  private void finish(InFlight batch) {
    sending = null;
    heldBytes -= batch.footprint();
    heldPublishes -= batch.publishes();
    if (batch.position() != null || hold != null) {
      releaseDraining();
      draining = batch;
    }
  }

  private void releaseDraining() {
    if (draining != null && draining.position() != null) {
      context.backlogs().release(draining.position(), draining.footprint());
    }
    draining = null;
  }

  /**
   * Returns null while the programs' earlier copies are in flight, or the topic is being resolved.
   */
  private @Nullable InFlight nextBatch(long nowNanos) {
    PendingPublish head = waiting.element();
    if (head.position() != null
        && !context.backlogs().hookCopiesHaveLeft(head.position(), nowNanos)) {
      return null;
    }
    resolving = resolving != null ? resolving : resolve(head.recipients());
    if (!resolving.isDone()) {
      return null;
    }
    Optional<Resolution> resolved = resolving.join();
    resolving = null;

    GsoBatch batch =
        new GsoBatch(
            topic, resolved.map(Resolution::channel).orElse(Channel.NONE), head.datagrams());
    boolean expired = hasExpired(head, nowNanos);
    int footprint = 0;
    for (PendingPublish next = head;
        next != null && next.mayShareBatchWith(head) && hasExpired(next, nowNanos) == expired;
        next = waiting.peek()) {
      batch.fillFrom(next.datagrams());
      if (next.datagrams().count() > 0) {
        break;
      }
      waiting.remove();
      footprint += next.footprint();
    }
    return new InFlight(
        fanoutOf(batch, head.recipients(), resolved, expired),
        batch.count(),
        footprint,
        head.position());
  }

  private static boolean hasExpired(PendingPublish pending, long nowNanos) {
    return nowNanos - pending.sinceNanos() > TIMEOUT.toNanos();
  }

  private CompletableFuture<Optional<Resolution>> resolve(PendingPublish.Recipients recipients) {
    boolean relayed =
        recipients.equals(PendingPublish.Overflowed.RELAYED)
            || recipients.equals(PendingPublish.FromSocket.RELAYED);
    return context.lookup().resolve(topic, relayed);
  }

  /** Chooses the batch's recipients, and counts its publishes as served or as dropped. */
  private BatchFanout fanoutOf(
      GsoBatch batch,
      PendingPublish.Recipients recipients,
      Optional<Resolution> resolved,
      boolean expired) {
    TopicCounters topicCounters =
        resolved.map(Resolution::topicCounters).orElseGet(TopicCounters::new);
    RecipientList list = RecipientList.EMPTY;
    if (recipients instanceof PendingPublish.Dropped) {
      topicCounters.dropped(batch.count());
    } else if (expired || resolved.isEmpty()) {
      drop(
          expired ? AgentCounter.QUEUE_TIMEOUT : AgentCounter.UNKNOWN_TOPIC,
          batch.count(),
          topicCounters);
    } else {
      RecipientList all = resolved.get().recipientList();
      list =
          switch (recipients) {
            case PendingPublish.Overflowed _ ->
                countPublishes(AgentCounter.QUEUE_PUBLISHES, batch, all, topicCounters);
            case PendingPublish.FromSocket _ ->
                countPublishes(AgentCounter.SOCKET_PUBLISHES, batch, all, topicCounters);
            case PendingPublish.Deferred deferred -> all.only(deferred.endpoints());
            case PendingPublish.HandedOff handedOff -> handedOff.list();
            case PendingPublish.Dropped _ -> RecipientList.EMPTY;
          };
    }
    boolean overflowed =
        recipients instanceof PendingPublish.Overflowed
            || recipients instanceof PendingPublish.Deferred;
    AgentCounter copies = overflowed ? AgentCounter.QUEUE_COPIES : AgentCounter.SOCKET_COPIES;
    return new BatchFanout(batch, list, context.rings(), context.counters(), copies, topicCounters);
  }

  private RecipientList countPublishes(
      AgentCounter path, GsoBatch batch, RecipientList list, TopicCounters topicCounters) {
    drop(AgentCounter.UNREACHABLE, batch.count() * list.unreachable(), topicCounters);
    if (!list.isEmpty()) {
      context.counters().add(path, batch.count());
    } else if (list.unreachable() == 0) {
      drop(AgentCounter.NO_SUBSCRIBERS, batch.count(), topicCounters);
    }
    return list;
  }

  private void drop(AgentCounter reason, int count, TopicCounters topicCounters) {
    context.counters().add(reason, count);
    topicCounters.dropped(count);
  }
}
