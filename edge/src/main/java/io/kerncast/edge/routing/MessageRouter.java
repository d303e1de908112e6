package io.kerncast.edge.routing;

import io.kerncast.edge.bridge.BridgeMessage;
import io.kerncast.edge.bridge.BrokerPublisher;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.retained.RetainedExchange;
import io.kerncast.edge.session.MqttSession;
import io.kerncast.edge.session.MqttSubscriptions;
import java.util.ArrayDeque;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * Routes a publish from a local client to the kernel broker and to local subscribers, and a message
 * from the kernel broker to local subscribers.
 */
public final class MessageRouter {
  private final MqttSubscriptions subscriptions;
  private final RetainedExchange retained;
  private final BrokerPublisher broker;
  private final EdgeMetrics metrics;
  private final Queue<Runnable> deliveries = new ArrayDeque<>();

  public MessageRouter(
      MqttSubscriptions subscriptions,
      RetainedExchange retained,
      BrokerPublisher broker,
      EdgeMetrics metrics) {
    this.subscriptions = subscriptions;
    this.retained = retained;
    this.broker = broker;
    this.metrics = metrics;
  }

  /**
   * Returns false, and publishes nothing, for a retained QoS 1 or 2 message that does not fit. Its
   * acknowledgement would wrongly promise that it is retained.
   */
  public boolean publish(ApplicationMessage message, MqttSession publisher) {
    if (message.retain() && message.qos() > 0 && !retained.hasCapacityFor(message)) {
      metrics.drop(EdgeDropReason.RETAINED_FULL);
      return false;
    }
    publishUnchecked(message, publisher);
    return true;
  }

  /** Never refuses. Wills use this, since no client is left to be told of a refusal. */
  void publishUnchecked(ApplicationMessage message, MqttSession publisher) {
    if (message.retain()) {
      retained.retain(message);
    }
    broker.send(new BridgeMessage.Publish(message));
    deliver(message, publisher);
  }

  public void onBridgeMessage(BridgeMessage bridgeMessage) {
    switch (bridgeMessage) {
      case BridgeMessage.Publish publish -> deliver(publish.message(), null);
      case BridgeMessage.RetainedUpdate update -> retained.onUpdate(update);
      case BridgeMessage.RetainedRequest request -> retained.onRequest(request);
      case BridgeMessage.RetainedReply reply -> retained.onReply(reply);
    }
  }

  /**
   * Deliveries are queued to avoid recursion: one can close a connection, which publishes a will,
   * which can close another connection.
   */
  private void deliver(ApplicationMessage message, @Nullable MqttSession publisher) {
    if (message.retain()) {
      retained.onLiveDelivery(message);
    }
    deliveries.add(() -> subscriptions.deliver(message, publisher));
    if (deliveries.size() > 1) {
      return;
    }
    try {
      while (!deliveries.isEmpty()) {
        deliveries.element().run();
        deliveries.remove();
      }
    } finally {
      deliveries.clear();
    }
  }
}
