package io.kerncast.edge.session;

import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.queue.Outboxes;
import io.kerncast.edge.queue.Overlap;
import io.kerncast.edge.queue.QueueTransfer;
import io.kerncast.edge.queue.QueuedMessage;
import io.kerncast.edge.store.Store;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The steps by which this edge gives a session to another edge, or takes one from it. */
public final class SessionTransfer {
  /** A session that has its subscriptions, but neither its older messages nor its timers yet. */
  public record Incoming(
      MqttSession session, SessionSummary summary, CompletableFuture<Void> subscribed) {}

  private final Sessions sessions;
  private final MqttSubscriptions subscriptions;
  private final Outboxes outboxes;
  private final QueueTransfer queues;
  private final MemoryPool memory;
  private final Store store;
  private final long maxExpirySeconds;

  public SessionTransfer(
      Sessions sessions,
      MqttSubscriptions subscriptions,
      Outboxes outboxes,
      MemoryPool memory,
      Store store,
      MqttLimits limits) {
    this.sessions = sessions;
    this.subscriptions = subscriptions;
    this.outboxes = outboxes;
    this.queues = new QueueTransfer(outboxes);
    this.memory = memory;
    this.store = store;
    this.maxExpirySeconds = limits.sessionExpirySeconds();
  }

  /**
   * Closes the connection of a client that is now at another edge, and ends its session unless the
   * client resumes it. Returns the will, unpublished, if that makes it due.
   */
  public Optional<Will> takeOver(MqttSession session, boolean resumes) {
    Will will = session.will();
    sessions.discardWill(session);
    sessions.takeOver(session);
    if (isCurrent(session)) {
      if (resumes) {
        session.save(store);
      } else {
        sessions.end(session);
      }
    }
    return Optional.ofNullable(will)
        .filter(each -> each.delaySeconds() == 0 || !isCurrent(session));
  }

  /**
   * Ends a session that a newer one has replaced. Its will is out of date, and is not published.
   */
  public void supersede(MqttSession session) {
    var _ = takeOver(session, false);
  }

  private boolean isCurrent(MqttSession session) {
    return session.equals(sessions.find(session.clientId()));
  }

  public SessionSummary summary(MqttSession session) {
    return session.summary();
  }

  /** Messages that are queued after this call are above the mark. */
  public long mark() {
    return outboxes.lastMessageId();
  }

  public List<QueuedMessage> export(MqttSession session, long mark) {
    return queues.export(session.outbox(), mark);
  }

  /** Ends a session that another edge has too, so that nothing counts as dropped. */
  public void forget(MqttSession session) {
    var unfinished = queues.takeUnfinished(session.outbox());
    queues.clear(session.outbox());
    supersede(session);
    subscriptions.shared().reassign(unfinished);
  }

  /** Whether a session that no client here has asked for leaves room for this edge's own. */
  public boolean hasSpareCapacityFor(SessionSummary summary) {
    MemoryPool queued = outboxes.memory();
    return memory.used() < memory.limit() / 8 * 7
        && queued.used() + summary.queuedBytes() < queued.limit() / 2;
  }

  /** Starts to queue for a session of another edge. Returns empty if it does not fit. */
  public Optional<Incoming> begin(String clientId, SessionSummary summary, @Nullable Will will) {
    long own = Sessions.sessionBytes(clientId) + Sessions.willBytes(will);
    long subscribed =
        summary.subscriptions().stream().mapToLong(MqttSubscription::memoryBytes).sum();
    if (memory.used() + own + subscribed > memory.limit()) {
      return Optional.empty();
    }
    memory.reserve(own);
    SessionSummary capped =
        new SessionSummary(
            summary.rank(),
            Math.min(summary.expirySeconds(), maxExpirySeconds),
            summary.disconnectedAtMillis(),
            summary.queuedBytes(),
            List.of());
    MqttSession session = sessions.create(clientId, capped.expirySeconds());
    // Until it is complete, a crash must leave the other edge's session as the one that wins.
    session.continueFrom(capped, -1);
    session.setWill(will);
    session.save(store);
    var results =
        summary.subscriptions().stream()
            .map(each -> subscriptions.adopt(session, each))
            .toArray(CompletableFuture<?>[]::new);
    return Optional.of(new Incoming(session, capped, CompletableFuture.allOf(results)));
  }

  public void complete(
      Incoming incoming,
      Collection<QueuedMessage> older,
      Overlap.Marks marks,
      Collection<Integer> unreleasedIds) {
    MqttSession session = incoming.session();
    queues.prepend(session.outbox(), older, marks);
    unreleasedIds.forEach(packetId -> sessions.holdPacketId(session, packetId));
    session.continueFrom(incoming.summary(), 1);
    sessions.processTimeouts(session);
    outboxes.enforceMemoryLimit();
  }
}
