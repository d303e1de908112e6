package io.kerncast.edge.bridge;

import java.util.concurrent.CompletableFuture;

/** Subscribes to MQTT filters at the kernel broker. Calls for the same filter are counted. */
public interface BrokerSubscriber {
  /**
   * Completes on the event loop. The filter must be released whatever the result, because a refused
   * filter is retried until then.
   */
  CompletableFuture<SubscribeResult> acquire(String mqttFilter);

  void release(String mqttFilter);
}
