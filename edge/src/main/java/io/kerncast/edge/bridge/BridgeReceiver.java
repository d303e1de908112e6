package io.kerncast.edge.bridge;

import io.kerncast.client.Gap;
import io.kerncast.client.Guarantee;
import io.kerncast.client.Handler;
import io.kerncast.client.wire.TopicFilter;
import io.kerncast.client.wire.Verb;
import io.kerncast.edge.limits.ByteBacklog;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.message.MqttTopics;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import java.util.Optional;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.function.Consumer;

/**
 * Passes messages from the kernel broker to the event loop. While the loop or the store is behind,
 * it blocks the client library's thread. Streams later repair whatever the socket has dropped
 * meanwhile.
 */
public final class BridgeReceiver implements Handler {
  private static final int PENDING_BYTES = 1 << 20;

  private final RestrictedTopics restricted;
  private final Executor loop;
  private final ByteBacklog storeBacklog;
  private final EdgeMetrics metrics;
  private final Consumer<BridgeMessage> router;
  private final Semaphore capacity = new Semaphore(PENDING_BYTES);

  public BridgeReceiver(
      RestrictedTopics restricted,
      Executor loop,
      ByteBacklog storeBacklog,
      EdgeMetrics metrics,
      Consumer<BridgeMessage> router) {
    this.restricted = restricted;
    this.loop = loop;
    this.storeBacklog = storeBacklog;
    this.metrics = metrics;
    this.router = router;
  }

  @Override
  public void onMessage(io.kerncast.client.Message received) {
    if (received.own()) {
      return;
    }
    if (received.verb() != Verb.FORWARD) {
      fromUdp(received).ifPresentOrElse(this::submit, () -> metrics.drop(EdgeDropReason.MALFORMED));
    } else if (received.guarantee() != Guarantee.PLAIN || needsPlainCopy(received.topic())) {
      BridgeMessage.decode(received.payload(), System.currentTimeMillis())
          .ifPresentOrElse(
              message -> fromEdge(message, received.topic()),
              () -> metrics.drop(EdgeDropReason.MALFORMED));
    }
  }

  /** A multiplexed message also comes as a plain copy, and exactly one of the two is used. */
  private boolean needsPlainCopy(String topic) {
    return topic.equals(TopicMapping.HELLO) || restricted.contains(topic);
  }

  /** Drops a message that was sent under another topic, if that could evade an access list. */
  private void fromEdge(BridgeMessage message, String sentUnder) {
    String own = message.brokerTopic();
    boolean isSharedStream =
        sentUnder.equals(
            message instanceof BridgeMessage.Direct direct
                ? TopicMapping.inboxOf(direct.to())
                : TopicMapping.MULTIPLEXED);
    if (own.equals(sentUnder) || (isSharedStream && !restricted.contains(own))) {
      if (message instanceof BridgeMessage.Publish) {
        metrics.receivedFromEdge();
      } else if (message instanceof BridgeMessage.Hello hello && hello.restrictsAll()) {
        restricted.onPeerRestrictsAll();
      }
      submit(message);
    } else if (!sentUnder.equals(TopicMapping.MULTIPLEXED)) {
      metrics.drop(EdgeDropReason.MALFORMED);
    }
  }

  private Optional<BridgeMessage> fromUdp(io.kerncast.client.Message received) {
    if (MqttTopics.isInternal(received.topic())) {
      return Optional.empty();
    }
    metrics.receivedFromUdp();
    int qos = received.guarantee() == Guarantee.AT_LEAST_ONCE ? 1 : 0;
    return Optional.of(
        new BridgeMessage.Publish(
            new ApplicationMessage(
                received.topic(),
                received.bytes(),
                qos,
                false,
                ApplicationMessage.NO_PROPERTIES,
                ApplicationMessage.NEVER)));
  }

  private void submit(BridgeMessage message) {
    int bytes = Math.min(message.memoryBytes(), PENDING_BYTES);
    capacity.acquireUninterruptibly(bytes);
    loop.execute(
        () ->
            storeBacklog.whenNotFull(
                () -> {
                  capacity.release(bytes);
                  router.accept(message);
                }));
  }

  @Override
  public void onGap(Gap gap) {
    if (gap.own()) {
      return;
    }
    if (TopicFilter.hasWildcard(gap.topic())) {
      // Only a shared ring reports a loss that belongs to no one topic.
      metrics.drop(EdgeDropReason.RING_OVERRUN, gap.messages());
    } else if (gap.messages() == Gap.UNKNOWN) {
      metrics.drop(EdgeDropReason.STREAM_BROKEN);
    } else {
      metrics.drop(EdgeDropReason.STREAM_GAP, gap.messages());
    }
    ThrottledLog.warn("From the kernel broker: " + LogText.printable(gap.toString()));
  }
}
