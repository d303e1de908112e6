package io.kerncast.edge.peer;

import io.kerncast.edge.bridge.BrokerPublisher;
import io.kerncast.edge.limits.MemoryPool;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.session.SessionTimers;
import io.kerncast.edge.session.SessionTransfer;
import io.kerncast.edge.session.Sessions;
import io.kerncast.edge.store.Store;
import java.time.InstantSource;
import java.util.function.Consumer;

/** The parts of the edge that moving a session uses. */
public record PeerContext(
    Peers peers,
    Sessions sessions,
    SessionTransfer transfer,
    MemoryPool queuePool,
    Store store,
    BrokerPublisher broker,
    Consumer<ApplicationMessage> willPublisher,
    EdgeMetrics metrics,
    InstantSource clock,
    SessionTimers timers) {}
