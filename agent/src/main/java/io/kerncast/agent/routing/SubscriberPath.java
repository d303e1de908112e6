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
 * @param sharedMemory whether its copies are records of a shared ring
 */
public record SubscriberPath(
    MergedSubscriber subscriber,
    Optional<Hook> path,
    Optional<FallbackReason> fallbackReason,
    String device,
    boolean sharedMemory) {
  SubscriberPath(
      MergedSubscriber subscriber,
      Optional<Hook> path,
      Optional<FallbackReason> fallbackReason,
      String device) {
    this(subscriber, path, fallbackReason, device, false);
  }
}
