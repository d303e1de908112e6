package io.kerncast.bpf.plane;

/** The publishes that a route serves: to this topic, over this IP version, from a peer or not. */
public record RouteKey(String topic, boolean v6, boolean relayed) {}
