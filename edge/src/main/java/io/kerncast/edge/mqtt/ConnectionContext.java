package io.kerncast.edge.mqtt;

import io.kerncast.edge.limits.ByteBacklog;
import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.limits.MqttLimits;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.peer.Peers;
import io.kerncast.edge.peer.SessionClaims;
import io.kerncast.edge.retained.RetainedExchange;
import io.kerncast.edge.routing.MessageRouter;
import io.kerncast.edge.session.MqttSubscriptions;
import io.kerncast.edge.session.Sessions;
import io.kerncast.edge.store.Store;
import java.util.List;

/** The parts of the edge that every connection uses. Publishers wait while a backlog is full. */
public record ConnectionContext(
    MqttLimits limits,
    EdgeMetrics metrics,
    Store store,
    Sessions sessions,
    MemoryPool sessionPool,
    MqttSubscriptions subscriptions,
    RetainedExchange retained,
    MessageRouter router,
    Peers peers,
    SessionClaims claims,
    List<ByteBacklog> backlogs) {}
