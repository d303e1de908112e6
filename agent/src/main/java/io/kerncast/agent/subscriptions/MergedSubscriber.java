package io.kerncast.agent.subscriptions;

import java.net.InetSocketAddress;

/** An endpoint that gets a topic, with its subscriptions merged into one. */
public record MergedSubscriber(InetSocketAddress endpoint, Subscription subscription) {}
