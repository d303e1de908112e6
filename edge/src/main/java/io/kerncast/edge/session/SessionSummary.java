package io.kerncast.edge.session;

import java.util.List;

/** A disconnected session as its edge offers it to another: all but its messages and its will. */
public record SessionSummary(
    long rank,
    long expirySeconds,
    long disconnectedAtMillis,
    long queuedBytes,
    List<MqttSubscription> subscriptions) {}
