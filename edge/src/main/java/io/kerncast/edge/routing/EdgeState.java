package io.kerncast.edge.routing;

import io.kerncast.edge.bridge.BrokerPublisher;
import io.kerncast.edge.bridge.BrokerSubscriber;
import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.peer.GroupDispatcher;
import io.kerncast.edge.peer.PeerContext;
import io.kerncast.edge.peer.Peers;
import io.kerncast.edge.peer.SessionClaims;
import io.kerncast.edge.queue.Outboxes;
import io.kerncast.edge.retained.RetainedExchange;
import io.kerncast.edge.retained.RetainedMessages;
import io.kerncast.edge.session.MqttSubscriptions;
import io.kerncast.edge.session.SessionTimers;
import io.kerncast.edge.session.SessionTransfer;
import io.kerncast.edge.session.Sessions;
import io.kerncast.edge.store.Store;
import java.time.InstantSource;

/**
 * Wires up all of the edge's MQTT state. It uses no socket or thread and takes the time from a
 * clock, so tests can run it as it is.
 */
public record EdgeState(
    Outboxes outboxes,
    MemoryPool sessionPool,
    Sessions sessions,
    MqttSubscriptions subscriptions,
    RetainedMessages retained,
    RetainedExchange exchange,
    MessageRouter router,
    Peers peers,
    SessionClaims claims) {

  public static EdgeState create(
      long edgeId,
      MqttLimits limits,
      Store store,
      EdgeMetrics metrics,
      BrokerSubscriber subscriber,
      BrokerPublisher publisher,
      InstantSource clock,
      SessionTimers timers) {
    MemoryPool sessionPool = metrics.watch("sessions", limits.sessionPool());
    MemoryPool retainedPool = metrics.watch("retained", limits.retainedPool());
    var outboxes = new Outboxes(limits, store, metrics, clock);
    var subscriptions = new MqttSubscriptions(outboxes, subscriber, sessionPool, store);
    var retained = new RetainedMessages(store, metrics, retainedPool, clock);
    var exchange =
        new RetainedExchange(retained, subscriptions, outboxes, publisher, metrics, clock);
    var peers = new Peers(edgeId, publisher, metrics);
    var deliveries = new DeliveryQueue();
    var groups =
        new GroupDispatcher(
            peers, subscriptions.shared(), outboxes, sessionPool, store, deliveries, metrics);
    var router =
        new MessageRouter(subscriptions, exchange, publisher, metrics, peers, groups, deliveries);
    var sessions =
        new Sessions(
            outboxes, subscriptions, router::publishUnchecked, sessionPool, store, clock, timers);
    var transfer =
        new SessionTransfer(sessions, subscriptions, outboxes, sessionPool, store, limits);
    var claims =
        new SessionClaims(
            new PeerContext(
                peers,
                sessions,
                transfer,
                outboxes.memory(),
                store,
                publisher,
                will -> router.publishUnchecked(will, null),
                metrics,
                clock,
                timers));
    metrics.gauge("sessions", sessions::size);
    metrics.gauge("subscriptions", subscriptions::size);
    return new EdgeState(
        outboxes, sessionPool, sessions, subscriptions, retained, exchange, router, peers, claims);
  }

  /** Loads the store. Wills that are due wait until the peers are synced. */
  public void restore() {
    retained.restore();
    sessions.restore();
  }
}
