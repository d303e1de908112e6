package io.kerncast.edge.bridge;

import io.kerncast.client.KerncastClient;
import io.kerncast.edge.limits.ByteBacklog;
import io.kerncast.edge.message.ApplicationMessage;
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
  private final RestrictedTopics restricted;
  private final BridgeTransmitter transmitter;

  private final ExecutorService sender =
      Executors.newSingleThreadExecutor(Thread.ofPlatform().name("bridge").daemon().factory());
  private final ByteBacklog backlog = new ByteBacklog();
  private List<BridgeMessage> unsent = new ArrayList<>();
  private int batchesAwaitingStore;

  public BridgeSender(
      KerncastClient client,
      RestrictedTopics restricted,
      Executor loop,
      Store store,
      EdgeMetrics metrics) {
    this.store = store;
    this.client = client;
    this.loop = loop;
    this.restricted = restricted;
    transmitter = new BridgeTransmitter(client, restricted, metrics);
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

  @Override
  public boolean isRestricted(String topic) {
    return restricted.containsAtAnyEdge(TopicMapping.brokerTopicOf(topic));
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
    return outgoing instanceof BridgeMessage.Publish(ApplicationMessage message, _)
        && message.qos() == 2;
  }

  private void submit(List<BridgeMessage> batch) {
    if (sender.isShutdown()) {
      return;
    }
    sender.execute(
        () -> {
          batch.forEach(transmitter::transmit);
          long bytes = batch.stream().mapToLong(BridgeMessage::memoryBytes).sum();
          loop.execute(() -> backlog.remove(bytes));
        });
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
