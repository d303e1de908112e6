package io.kerncast.edge.bridge;

import io.kerncast.client.Guarantee;
import io.kerncast.client.KerncastClient;
import io.kerncast.client.Publisher;
import io.kerncast.client.wire.Verb;
import io.kerncast.edge.limits.Backlog;
import io.kerncast.edge.message.Message;
import io.kerncast.edge.metrics.Drop;
import io.kerncast.edge.metrics.Log;
import io.kerncast.edge.metrics.Metrics;
import io.kerncast.edge.store.Store;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.TimeUnit;

/** Sends to the kernel broker, on a thread of its own, since streams make their sender wait. */
public final class Outlet {
  private final KerncastClient client;
  private final Executor loop;
  private final Store store;
  private final Metrics metrics;
  private final Publisher toUdp;
  private final Publisher largeToUdp;

  /** For QoS 0 too: a second stream would let a topic's messages overtake each other. */
  private final Publisher toEdges;

  private final ExecutorService sender =
      Executors.newSingleThreadExecutor(Thread.ofPlatform().name("outlet").daemon().factory());
  private final Backlog backlog = new Backlog();
  private List<Envelope> gathered = new ArrayList<>();
  private int batchesAwaitingStore;

  public Outlet(KerncastClient client, Executor loop, Store store, Metrics metrics) {
    this.store = store;
    this.client = client;
    this.loop = loop;
    this.metrics = metrics;
    toUdp = client.publisher(Guarantee.PLAIN, Verb.DELIVER);
    largeToUdp = client.publisher(Guarantee.AT_LEAST_ONCE, Verb.DELIVER);
    toEdges = client.publisher(Guarantee.AT_LEAST_ONCE, Verb.FORWARD);
  }

  /** Always takes it. Those who can wait do so while the {@link #backlog} is full. */
  public void send(Envelope envelope) {
    if (gathered.isEmpty()) {
      loop.execute(this::handOver);
    }
    gathered.add(envelope);
    backlog.add(envelope.cost());
  }

  public Backlog backlog() {
    return backlog;
  }

  /**
   * A QoS 2 message waits until its receipt is stored, and what follows it waits in line.
   * Otherwise, after a crash, the publisher's repeat would be sent as a new message.
   */
  private void handOver() {
    List<Envelope> batch = gathered;
    gathered = new ArrayList<>();
    if (batchesAwaitingStore == 0 && batch.stream().noneMatch(Outlet::isQos2)) {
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

  private static boolean isQos2(Envelope envelope) {
    return envelope instanceof Envelope.Live(Message message) && message.qos() == 2;
  }

  private void submit(List<Envelope> batch) {
    if (sender.isShutdown()) {
      return;
    }
    sender.execute(
        () -> {
          batch.forEach(this::transmit);
          long bytes = batch.stream().mapToLong(Envelope::cost).sum();
          loop.execute(() -> backlog.remove(bytes));
        });
  }

  private void transmit(Envelope envelope) {
    if (envelope instanceof Envelope.Live(Message message)
        && KernelNames.isSpellable(message.topic())) {
      try {
        deliver(message);
      } catch (IOException | IllegalArgumentException e) {
        lose(e);
      }
    }
    try {
      toEdges.publish(envelope.carrier(), envelope.encode(System.currentTimeMillis()));
    } catch (IOException | IllegalArgumentException e) {
      lose(e);
    }
  }

  private void deliver(Message message) throws IOException {
    try {
      toUdp.publish(message.topic(), message.payload());
    } catch (IllegalArgumentException tooLargeForADatagram) {
      largeToUdp.publish(message.topic(), message.payload());
    }
  }

  private void lose(Exception cause) {
    metrics.drop(Drop.BROKER_SEND);
    Log.limited("Cannot send to the kernel broker: " + cause.getMessage());
  }

  /** Sends the rest, and serves the last repairs. Not for the loop's own thread. */
  public void close(Duration patience) throws InterruptedException {
    loop.execute(
        () -> {
          handOver();
          store.whenStored(
              () -> {
                sender.execute(this::closeClient);
                sender.shutdown();
              });
        });
    if (!sender.awaitTermination(patience.toMillis(), TimeUnit.MILLISECONDS)) {
      Log.warn("Stopping with messages that the kernel broker has not taken");
    }
  }

  private void closeClient() {
    try {
      client.close();
    } catch (IOException e) {
      Log.warn("Stopping: " + e.getMessage());
    }
  }
}
