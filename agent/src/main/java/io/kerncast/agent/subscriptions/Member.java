package io.kerncast.agent.subscriptions;

import java.net.InetSocketAddress;

/** An endpoint that gets a topic, with its claims merged into one. */
public record Member(InetSocketAddress endpoint, Claim claim) {}
