package io.kerncast.agent.routing;

import io.kerncast.agent.subscriptions.MergedSubscriber;
import io.kerncast.crds.Hook;
import java.util.Optional;

/**
 * The path by which one subscriber gets a topic.
 *
 * @param path empty if it gets nothing
 * @param fallbackReason empty if nothing about this endpoint keeps the topic off XDP
 * @param device that its copies leave by; empty if a program cannot send them
 */
public record SubscriberPath(
    MergedSubscriber subscriber,
    Optional<Hook> path,
    Optional<FallbackReason> fallbackReason,
    String device) {}
