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

/** One topic's waiting publishes. It sends them in order, one batch at a time. */
final class TopicQueue {
  /** A publish that has waited for so long is dropped, as after a long outage of the agent. */
  static final Duration TIMEOUT = Duration.ofSeconds(60);

  /** What all topics' queues share. */
  record Context(RecipientLookup router, Backlogs backlogs, Transmitters transmitters, AgentCounters counters) {}

  /**
   * A batch that has been taken from the queue.
   *
   * @param footprint of the records that it has emptied
   * @param position that of the first record, which has the same backlog as the others
   */
  private record InFlight(
      Delivery delivery, int publishes, int footprint, @Nullable Position position) {}

  final String topic;
  private final Context context;
  private final Deque<Pending> waiting = new ArrayDeque<>();
  private @Nullable CompletableFuture<Optional<Resolution>> resolving;
  private @Nullable InFlight sending;

  /** The latest batch from the kernel. Until it has left, the hooks keep to the queue. */
  private @Nullable InFlight leaving;

  /** Keeps the hooks behind publishes that came by socket, until this queue is idle. */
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
    return waiting.isEmpty() && sending == null && leaving == null;
  }

  /** Spares the first batch a look-up, which for a new topic needs the broker's thread. */
  void startWith(Resolution resolution) {
    resolving = CompletableFuture.completedFuture(Optional.of(resolution));
  }

  /** False if it has a hold already. */
  boolean tryHold(Position position) {
    boolean free = hold == null;
    hold = free ? position : hold;
    return free;
  }

  void add(Pending pending) {
    if (pending.position() != null) {
      context.backlogs().add(pending.position(), pending.footprint());
    }
    waiting.add(pending);
    heldBytes += pending.footprint();
    heldPublishes += pending.datagrams().count();
  }

  /** Takes one turn. False if it has to wait. */
  boolean advance(long nowNanos) {
    boolean progress = false;
    if (sending == null && !waiting.isEmpty()) {
      sending = nextBatch(nowNanos);
      progress = sending != null;
    }
    InFlight batch = sending;
    if (batch != null) {
      progress |= batch.delivery().send(context.transmitters());
      if (batch.delivery().isSent()) {
        finish(batch);
      }
    }
    if (leaving != null && leaving.delivery().hasLeft(context.transmitters(), System.nanoTime())) {
      releaseLeaving();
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
      releaseLeaving();
      leaving = batch;
    }
  }

  private void releaseLeaving() {
    if (leaving != null && leaving.position() != null) {
      context.backlogs().release(leaving.position(), leaving.footprint());
    }
    leaving = null;
  }

  /** Null if it must wait for the hooks' earlier copies, or for the topic to be resolved. */
  private @Nullable InFlight nextBatch(long nowNanos) {
    Pending head = waiting.element();
    if (head.position() != null && !context.backlogs().isClearOfHooks(head.position(), nowNanos)) {
      return null;
    }
    resolving = resolving != null ? resolving : resolve(head.owed());
    if (!resolving.isDone()) {
      return null;
    }
    Optional<Resolution> resolved = resolving.join();
    resolving = null;

    Batch batch =
        new Batch(topic, resolved.map(Resolution::channel).orElse(Channel.NONE), head.datagrams());
    boolean expired = hasExpired(head, nowNanos);
    int footprint = 0;
    for (Pending next = head;
        next != null && next.mayJoin(head) && hasExpired(next, nowNanos) == expired;
        next = waiting.peek()) {
      batch.fillFrom(next.datagrams());
      if (next.datagrams().count() > 0) {
        break;
      }
      waiting.remove();
      footprint += next.footprint();
    }
    return new InFlight(
        deliveryOf(batch, head.owed(), resolved, expired),
        batch.count(),
        footprint,
        head.position());
  }

  private static boolean hasExpired(Pending pending, long nowNanos) {
    return nowNanos - pending.sinceNanos() > TIMEOUT.toNanos();
  }

  private CompletableFuture<Optional<Resolution>> resolve(Pending.Owed owed) {
    boolean relayed = owed.equals(Pending.All.RELAYED) || owed.equals(Pending.BySocket.RELAYED);
    return context.router().resolve(topic, relayed);
  }

  /** AgentCounters the batch's publishes, or why they are dropped. */
  private Delivery deliveryOf(
      Batch batch, Pending.Owed owed, Optional<Resolution> resolved, boolean expired) {
    TopicCounters topicCounters = resolved.map(Resolution::topicCounters).orElseGet(TopicCounters::new);
    RecipientList recipientList = RecipientList.EMPTY;
    if (owed instanceof Pending.Dropped) {
      topicCounters.dropped(batch.count());
    } else if (expired || resolved.isEmpty()) {
      drop(expired ? AgentCounter.QUEUE_TIMEOUT : AgentCounter.UNKNOWN_TOPIC, batch.count(), topicCounters);
    } else {
      RecipientList all = resolved.get().recipientList();
      recipientList =
          switch (owed) {
            case Pending.All _ -> countPublishes(AgentCounter.QUEUE_PUBLISHES, batch, all, topicCounters);
            case Pending.BySocket _ -> countPublishes(AgentCounter.SOCKET_PUBLISHES, batch, all, topicCounters);
            case Pending.Deferred deferred -> all.only(deferred.endpoints());
            case Pending.Unreached unreached -> unreached.recipientList();
            case Pending.Dropped _ -> RecipientList.EMPTY;
          };
    }
    boolean overflowed = owed instanceof Pending.All || owed instanceof Pending.Deferred;
    AgentCounter copies = overflowed ? AgentCounter.QUEUE_COPIES : AgentCounter.SOCKET_COPIES;
    return new Delivery(batch, recipientList, context.counters(), copies, topicCounters);
  }

  private RecipientList countPublishes(AgentCounter path, Batch batch, RecipientList recipientList, TopicCounters topicCounters) {
    drop(AgentCounter.UNREACHABLE, batch.count() * recipientList.unreachable(), topicCounters);
    if (!recipientList.isEmpty()) {
      context.counters().add(path, batch.count());
    } else if (recipientList.unreachable() == 0) {
      drop(AgentCounter.NO_SUBSCRIBERS, batch.count(), topicCounters);
    }
    return recipientList;
  }

  private void drop(AgentCounter reason, int count, TopicCounters topicCounters) {
    context.counters().add(reason, count);
    topicCounters.dropped(count);
  }
}
