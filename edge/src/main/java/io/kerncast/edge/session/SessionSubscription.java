package io.kerncast.edge.session;

/** A subscription together with the session that has it. */
public record SessionSubscription(MqttSession session, MqttSubscription subscription) {}
