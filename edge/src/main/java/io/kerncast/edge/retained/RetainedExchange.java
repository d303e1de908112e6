package io.kerncast.edge.retained;

import io.kerncast.client.wire.TopicFilter;
import io.kerncast.edge.bridge.BridgeMessage.RetainedReply;
import io.kerncast.edge.bridge.BridgeMessage.RetainedRequest;
import io.kerncast.edge.bridge.BridgeMessage.RetainedUpdate;
import io.kerncast.edge.bridge.BrokerPublisher;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.queue.Outboxes;
import io.kerncast.edge.session.MqttSession;
import io.kerncast.edge.session.MqttSubscription;
import io.kerncast.edge.session.MqttSubscriptions;
import io.kerncast.edge.session.SessionSubscription;
import java.security.SecureRandom;
import java.time.Instant;
import java.time.InstantSource;
import java.time.temporal.ChronoUnit;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;

/**
 * Makes the retained messages of all edges act as one set.
 *
 * <p>A retained message stays on the edge where it was published. That edge announces the topic's
 * new version, and the other edges delete their older ones. A new subscription sends a request to
 * all edges. Each reply travels under its message's own topic, so access lists apply to it.
 */
public final class RetainedExchange {
  /** A scan that sends to other edges, with the memory that it is charged while it waits. */
  private record QueuedScan(RetainedScan scan, int bytes) {}

  private static final int MAX_QUEUED_SCAN_BYTES = 4 << 20;
  private static final int SCAN_BYTES = 100;
  private static final int TIE_BREAKER_BITS = 10;

  private final RetainedMessages retained;
  private final MqttSubscriptions subscriptions;
  private final Outboxes outboxes;
  private final BrokerPublisher broker;
  private final EdgeMetrics metrics;
  private final InstantSource clock;
  private final Map<Long, SessionSubscription> requesters = new HashMap<>();
  private final Map<SessionSubscription, Long> requestIds = new HashMap<>();
  private final Queue<QueuedScan> scans = new ArrayDeque<>();

  /** For each topic with a recent retained publish, the last request that was sent before it. */
  private final RecentTopics deliveredLive = new RecentTopics();

  /** The versions of recent removals, to correct an edge that was down and missed them. */
  private final RecentTopics tombstones = new RecentTopics();

  /** Starts at random, so that no two edges use the same identifiers. */
  private long lastRequestId = new SecureRandom().nextLong() >>> 2;

  private final long tieBreaker = lastRequestId & ((1 << TIE_BREAKER_BITS) - 1);

  /** A hybrid logical clock: the time, but never behind a version that this edge has seen. */
  private long logicalMicros;

  private int queuedScanBytes;

  public RetainedExchange(
      RetainedMessages retained,
      MqttSubscriptions subscriptions,
      Outboxes outboxes,
      BrokerPublisher broker,
      EdgeMetrics metrics,
      InstantSource clock) {
    this.retained = retained;
    this.subscriptions = subscriptions;
    this.outboxes = outboxes;
    this.broker = broker;
    this.metrics = metrics;
    this.clock = clock;
    subscriptions.setRemovalListener(removed -> requesters.remove(requestIds.remove(removed)));
  }

  public boolean hasCapacityFor(ApplicationMessage message) {
    return retained.hasCapacityFor(message);
  }

  /**
   * Replaces the topic's retained message on every edge. A message that is empty, or does not fit,
   * only removes the old one.
   */
  public void retain(ApplicationMessage message) {
    long version = nextVersion();
    boolean fits = retained.hasCapacityFor(message);
    if (fits && message.payload().length > 0) {
      retained.put(new RetainedMessage(message, version));
    } else {
      retained.remove(message.topic());
      tombstones.put(message.topic(), version);
      metrics.drop(EdgeDropReason.RETAINED_FULL, fits ? 0 : 1);
    }
    broker.send(new RetainedUpdate(message.topic(), version));
  }

  private long nextVersion() {
    observe(retained.highestVersion());
    logicalMicros =
        Math.max(logicalMicros + 1, ChronoUnit.MICROS.between(Instant.EPOCH, clock.instant()));
    return (logicalMicros << TIE_BREAKER_BITS) | tieBreaker;
  }

  private void observe(long version) {
    logicalMicros = Math.max(logicalMicros, version >> TIE_BREAKER_BITS);
  }

  /** Deletes this edge's message if it is older, and corrects the sender if it is newer. */
  public void onUpdate(RetainedUpdate update) {
    observe(update.version());
    RetainedMessage own = retained.get(update.topic());
    long known = own != null ? own.version() : tombstones.get(update.topic());
    if (known < update.version()) {
      retained.remove(update.topic());
    } else if (known > update.version()) {
      broker.send(new RetainedUpdate(update.topic(), known));
    }
  }

  /** Announces every version after a start, so that edges with newer ones correct this edge. */
  public void announceAll() {
    enqueue(new RetainedScan(retained::next, this::announce), 0);
  }

  private void announce(RetainedMessage own) {
    broker.send(new RetainedUpdate(own.message().topic(), own.version()));
  }

  /** Sends a subscription that has just been added the retained messages of all edges. */
  public void sendRetained(MqttSession session, MqttSubscription subscription) {
    SessionSubscription requester = new SessionSubscription(session, subscription);
    String filter = subscription.filter();
    requesters.put(++lastRequestId, requester);
    requestIds.put(requester, lastRequestId);
    broker.send(new RetainedRequest(filter, lastRequestId));
    // Later versions reach the subscription as live messages, so the scan skips them.
    long newest = retained.highestVersion();
    RetainedScan scan =
        new RetainedScan(
            after -> retained.next(filter, after),
            own -> {
              if (own.version() <= newest) {
                subscriptions.deliverRetained(own.message(), requester);
              }
            });
    session.outbox().addRetainedCursor(filter, scan);
  }

  public void onRequest(RetainedRequest request) {
    String filter = request.filter();
    int bytes = SCAN_BYTES + 2 * filter.length();
    if (retained.next(filter, "") == null) {
      return;
    }
    if (queuedScanBytes + bytes > MAX_QUEUED_SCAN_BYTES) {
      metrics.drop(EdgeDropReason.RETAINED_REQUEST);
      return;
    }
    enqueue(
        new RetainedScan(
            after -> retained.next(filter, after),
            own -> broker.send(new RetainedReply(own.message(), request.requestId()))),
        bytes);
  }

  private void enqueue(RetainedScan scan, int bytes) {
    scans.add(new QueuedScan(scan, bytes));
    queuedScanBytes += bytes;
    if (scans.size() == 1) {
      runScans();
    }
  }

  /** Runs the queued scans one after another, and pauses while the bridge is behind. */
  private void runScans() {
    while (!scans.isEmpty()) {
      if (broker.backlog().isFull()) {
        broker.backlog().whenNotFull(this::runScans);
        return;
      }
      if (!scans.element().scan().advance()) {
        queuedScanBytes -= scans.remove().bytes();
      }
    }
  }

  public void onReply(RetainedReply reply) {
    SessionSubscription requester = requesters.get(reply.requestId());
    String topic = reply.message().topic();
    boolean isStale = deliveredLive.get(topic) >= reply.requestId();
    if (requester != null
        && !isStale
        && TopicFilter.matches(requester.subscription().filter(), topic)) {
      subscriptions.deliverRetained(reply.message(), requester);
      outboxes.enforceMemoryLimit();
    }
  }

  /**
   * Notes that the existing subscriptions get this retained message live. A reply that they still
   * await for its topic would be a duplicate, or older.
   */
  public void onLiveDelivery(ApplicationMessage message) {
    deliveredLive.put(message.topic(), lastRequestId);
  }
}
