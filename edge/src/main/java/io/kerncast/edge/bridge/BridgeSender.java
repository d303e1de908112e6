package io.kerncast.edge.bridge;

import io.kerncast.client.Guarantee;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.Publisher;
import io.kerncast.client.wire.Verb;
import io.kerncast.edge.limits.ByteBacklog;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.message.ApplicationMessage;
import io.kerncast.edge.metrics.EdgeDropReason;
import io.kerncast.edge.metrics.EdgeMetrics;
import io.kerncast.edge.store.Store;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * Sends messages to the kernel broker. It has its own thread, because a stream can block its
 * sender.
 */
public final class BridgeSender implements BrokerPublisher {
  private static final Logger LOG = LoggerFactory.getLogger(BridgeSender.class);
  private final KerncastClient client;
  private final Executor loop;
  private final Store store;
  private final EdgeMetrics metrics;
  private final Publisher toUdp;
  private final Publisher largeToUdp;

  /** Carries QoS 0 too, since a second stream would let a topic's messages overtake each other. */
  private final Publisher toEdges;

  private final ExecutorService sender =
      Executors.newSingleThreadExecutor(Thread.ofPlatform().name("bridge").daemon().factory());
  private final ByteBacklog backlog = new ByteBacklog();
  private List<BridgeMessage> unsent = new ArrayList<>();
  private int batchesAwaitingStore;

  public BridgeSender(KerncastClient client, Executor loop, Store store, EdgeMetrics metrics) {
    this.store = store;
    this.client = client;
    this.loop = loop;
    this.metrics = metrics;
    toUdp = client.publisher(Guarantee.PLAIN, Verb.DELIVER);
    largeToUdp = client.publisher(Guarantee.AT_LEAST_ONCE, Verb.DELIVER);
    toEdges = client.publisher(Guarantee.AT_LEAST_ONCE, Verb.FORWARD);
  }

  @Override
  public void send(BridgeMessage outgoing) {
    if (unsent.isEmpty()) {
      loop.execute(this::flush);
    }
    unsent.add(outgoing);
    backlog.add(outgoing.memoryBytes());
  }

  @Override
  public ByteBacklog backlog() {
    return backlog;
  }

  /**
   * A QoS 2 message, and everything after it, waits until its packet identifier is stored.
   * Otherwise a crash would let the publisher's resend go out as a new message.
   */
  private void flush() {
    List<BridgeMessage> batch = unsent;
    unsent = new ArrayList<>();
    if (batchesAwaitingStore == 0 && batch.stream().noneMatch(BridgeSender::isQos2)) {
      submit(batch);
      return;
    }
    batchesAwaitingStore++;
    store.whenStored(
        () -> {
          batchesAwaitingStore--;
          submit(batch);
        });
  }

  private static boolean isQos2(BridgeMessage outgoing) {
    return outgoing instanceof BridgeMessage.Publish(ApplicationMessage message)
        && message.qos() == 2;
  }

  private void submit(List<BridgeMessage> batch) {
    if (sender.isShutdown()) {
      return;
    }
    sender.execute(
        () -> {
          batch.forEach(this::transmit);
          long bytes = batch.stream().mapToLong(BridgeMessage::memoryBytes).sum();
          loop.execute(() -> backlog.remove(bytes));
        });
  }

  private void transmit(BridgeMessage outgoing) {
    if (outgoing instanceof BridgeMessage.Publish(ApplicationMessage message)
        && TopicMapping.isUdpTopic(message.topic())) {
      try {
        sendToUdp(message);
      } catch (IOException | IllegalArgumentException e) {
        onSendFailure(e);
      }
    }
    try {
      toEdges.publish(outgoing.brokerTopic(), outgoing.encode(System.currentTimeMillis()));
    } catch (IOException | IllegalArgumentException e) {
      onSendFailure(e);
    }
  }

  private void sendToUdp(ApplicationMessage message) throws IOException {
    try {
      toUdp.publish(message.topic(), message.payload());
    } catch (IllegalArgumentException tooLargeForADatagram) {
      largeToUdp.publish(message.topic(), message.payload());
    }
  }

  private void onSendFailure(Exception cause) {
    metrics.drop(EdgeDropReason.BROKER_SEND);
    ThrottledLog.warn(
        "Cannot send to the kernel broker: "
            + LogText.printable(String.valueOf(cause.getMessage())));
  }

  /** Sends what is left and serves the last repairs. Do not call it on the event loop. */
  public void close(Duration timeout) throws InterruptedException {
    loop.execute(
        () -> {
          flush();
          store.whenStored(
              () -> {
                sender.execute(this::closeClient);
                sender.shutdown();
              });
        });
    if (!sender.awaitTermination(timeout.toMillis(), TimeUnit.MILLISECONDS)) {
      LOG.warn("Stopping with messages that the kernel broker has not taken");
    }
  }

  private void closeClient() {
    try {
      client.close();
    } catch (IOException e) {
      LOG.warn("Stopping: {}", e.getMessage());
    }
  }
}
