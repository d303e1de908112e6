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
  private final Metrics metrics;
  private final Publisher toUdp;
  private final Publisher largeToUdp;

  /** For QoS 0 too: a second stream would let a topic's messages overtake each other. */
  private final Publisher toEdges;

  private final ExecutorService sender =
      Executors.newSingleThreadExecutor(Thread.ofPlatform().name("outlet").daemon().factory());
  private final Backlog backlog = new Backlog();
  private List<Envelope> gathered = new ArrayList<>();

  public Outlet(KerncastClient client, Executor loop, Metrics metrics) {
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

  private void handOver() {
    List<Envelope> batch = gathered;
    gathered = new ArrayList<>();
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
          sender.execute(this::closeClient);
          sender.shutdown();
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
