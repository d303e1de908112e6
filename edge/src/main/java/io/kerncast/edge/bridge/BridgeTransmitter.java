package io.kerncast.edge.bridge;

import io.kerncast.client.Guarantee;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.Publisher;
import io.kerncast.client.wire.Verb;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;

/** Chooses the stream for each message, and publishes it. It may block, and has one thread. */
final class BridgeTransmitter {
  private final RestrictedTopics restricted;
  private final EdgeMetrics metrics;
  private final Publisher toUdp;
  private final Publisher largeToUdp;
  private final Publisher plainToEdges;

  /** Carries QoS 0 too, since a second stream would let a topic's messages overtake each other. */
  private final Publisher toEdges;

  private final StreamBudget budget = new StreamBudget();
  private final long startNanos = System.nanoTime();

  BridgeTransmitter(KerncastClient client, RestrictedTopics restricted, EdgeMetrics metrics) {
    this.restricted = restricted;
    this.metrics = metrics;
    toUdp = client.publisher(Guarantee.PLAIN, Verb.DELIVER);
    largeToUdp = client.publisher(Guarantee.AT_LEAST_ONCE, Verb.DELIVER);
    plainToEdges = client.publisher(Guarantee.PLAIN, Verb.FORWARD);
    toEdges = client.publisher(Guarantee.AT_LEAST_ONCE, Verb.FORWARD);
  }

  void transmit(BridgeMessage outgoing) {
    if (outgoing instanceof BridgeMessage.Publish(ApplicationMessage message, _)
        && TopicMapping.isUdpTopic(message.topic())) {
      try {
        sendToUdp(message);
      } catch (IOException | IllegalArgumentException e) {
        onFailure(e);
      }
    }
    try {
      sendToEdges(outgoing);
    } catch (IOException | IllegalArgumentException e) {
      // A heartbeat is no client's message, and fails whenever the broker is away.
      if (!(outgoing instanceof BridgeMessage.Hello)) {
        onFailure(e);
      }
    }
  }

  private void sendToUdp(ApplicationMessage message) throws IOException {
    if (!trySendPlain(toUdp, message.topic(), ByteBuffer.wrap(message.payload()))) {
      largeToUdp.publish(message.topic(), message.payload());
    }
  }

  private void sendToEdges(BridgeMessage outgoing) throws IOException {
    String topic = outgoing.brokerTopic();
    long nowMillis = System.currentTimeMillis();
    if (outgoing instanceof BridgeMessage.Hello(long from, _)) {
      plainToEdges.publish(
          topic, new BridgeMessage.Hello(from, restricted.containsAll()).encode(nowMillis));
      return;
    }
    ByteBuffer bytes = outgoing.encode(nowMillis);
    if (outgoing instanceof BridgeMessage.Direct direct) {
      toEdges.publish(
          restricted.containsAtAnyEdge(topic) ? topic : TopicMapping.inboxOf(direct.to()), bytes);
    } else if (restricted.contains(topic)
        || MqttTopics.isInternal(topic)
        || budget.tryUseOwnStream(topic, seconds())) {
      toEdges.publish(topic, bytes);
    } else {
      toEdges.publish(TopicMapping.MULTIPLEXED, bytes);
      metrics.multiplexed();
      // For edges that do not use the multiplexed stream: they or their agents are older.
      var _ = trySendPlain(plainToEdges, topic, bytes);
    }
  }

  private int seconds() {
    return (int) Duration.ofNanos(System.nanoTime() - startNanos).toSeconds();
  }

  private static boolean trySendPlain(Publisher plain, String topic, ByteBuffer bytes)
      throws IOException {
    try {
      plain.publish(topic, bytes);
      return true;
    } catch (IllegalArgumentException tooLargeForADatagram) {
      return false;
    }
  }

  private void onFailure(Exception cause) {
    metrics.drop(EdgeDropReason.BROKER_SEND);
    ThrottledLog.warn(
        "Cannot send to the kernel broker: "
            + LogText.printable(String.valueOf(cause.getMessage())));
  }
}
