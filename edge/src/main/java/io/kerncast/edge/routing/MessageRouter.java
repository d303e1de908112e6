package io.kerncast.edge.routing;

import io.kerncast.edge.bridge.BridgeMessage;
import io.kerncast.edge.bridge.BrokerPublisher;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.peer.GroupDispatcher;
import io.kerncast.edge.peer.Peers;
import io.kerncast.edge.retained.RetainedExchange;
import io.kerncast.edge.session.MqttSession;
import io.kerncast.edge.session.MqttSubscriptions;
import java.util.List;
import java.util.concurrent.Executor;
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
  private final Peers peers;
  private final GroupDispatcher groups;
  private final Executor deliveries;

  MessageRouter(
      MqttSubscriptions subscriptions,
      RetainedExchange retained,
      BrokerPublisher broker,
      EdgeMetrics metrics,
      Peers peers,
      GroupDispatcher groups,
      Executor deliveries) {
    this.subscriptions = subscriptions;
    this.retained = retained;
    this.broker = broker;
    this.metrics = metrics;
    this.peers = peers;
    this.groups = groups;
    this.deliveries = deliveries;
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
  void publishUnchecked(ApplicationMessage message, @Nullable MqttSession publisher) {
    if (message.retain()) {
      retained.retain(message);
    }
    List<String> matching = groups.matching(message.topic());
    broker.send(new BridgeMessage.Publish(message, !matching.isEmpty()));
    deliver(message, publisher, matching);
  }

  public void onBridgeMessage(BridgeMessage bridgeMessage) {
    switch (bridgeMessage) {
      case BridgeMessage.Publish(ApplicationMessage message, boolean isAssigned) ->
          deliver(message, null, isAssigned ? List.of() : groups.ledHere(message.topic()));
      case BridgeMessage.Direct direct -> peers.onDirect(direct);
      case BridgeMessage.Hello hello -> peers.onHello(hello);
      case BridgeMessage.RetainedUpdate update -> retained.onUpdate(update);
      case BridgeMessage.RetainedRequest request -> retained.onRequest(request);
      case BridgeMessage.RetainedReply reply -> retained.onReply(reply);
    }
  }

  private void deliver(
      ApplicationMessage message, @Nullable MqttSession publisher, List<String> toGroups) {
    if (message.retain()) {
      retained.onLiveDelivery(message);
    }
    deliveries.execute(() -> subscriptions.deliver(message, publisher));
    groups.assign(toGroups, message);
  }
}
