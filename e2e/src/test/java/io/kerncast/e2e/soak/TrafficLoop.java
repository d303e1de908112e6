package io.kerncast.e2e.soak;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.util.stream.Collectors.toMap;

import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Request;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.locks.LockSupport;
import java.util.function.BooleanSupplier;

/**
 * Publishes, churns and receives on one thread. A busy machine therefore slows the traffic down,
 * and cannot make a subscriber's socket overflow.
 */
final class TrafficLoop implements AutoCloseable {
  private static final Duration TICK = Duration.ofMillis(10);
  private static final Duration TIMEOUT = Duration.ofSeconds(60);

  private final List<SoakTopic> topics;
  private final List<SteadySubscriber> subscribers;
  private final SubscriberChurn churn;
  private final NonBlockingClient probe;
  private final CompletableFuture<Void> thread;
  private volatile boolean closed;
  private volatile Map<String, String> paths = Map.of();
  private volatile String lastAnswer = "";
  private boolean flowing;
  private int ticks;
  private int barriers;
  private long unanswered;
  private String lastRequest = "";
  private long askedNanos;

  /** The probe, which asks the broker questions, must be on the same host as the churn. */
  TrafficLoop(List<SteadySubscriber> subscribers, SubscriberChurn churn, NonBlockingClient probe) {
    this.topics = subscribers.stream().map(each -> each.topic).distinct().toList();
    this.subscribers = subscribers;
    this.churn = churn;
    this.probe = probe;
    thread =
        CompletableFuture.runAsync(this::run, task -> Thread.ofPlatform().daemon().start(task));
  }

  private void run() {
    while (!closed) {
      step();
      LockSupport.parkNanos(TICK.toNanos());
    }
  }

  private synchronized void step() {
    drain();
    if (flowing) {
      topics.forEach(topic -> topic.publisher().send(topic.datagram(ticks)));
      churn.step(ticks++);
    }
  }

  private synchronized void drain() {
    probe.drain(this::onAnswer);
    subscribers.forEach(SteadySubscriber::drain);
    churn.drain();
  }

  private void onAnswer(String answer) {
    unanswered--;
    lastAnswer = answer;
    if (Reply.decode(ByteBuffer.wrap(answer.getBytes(ISO_8859_1))).orElseThrow()
        instanceof Reply.TopicList list) {
      paths = list.rows().stream().collect(toMap(row -> row.topic(), row -> row.path()));
    }
  }

  /** How many messages each topic has had. */
  synchronized int ticks() {
    return ticks;
  }

  synchronized long unanswered() {
    return unanswered + churn.unanswered();
  }

  synchronized void flow(boolean flowing) {
    this.flowing = flowing;
  }

  void flowFor(int more) {
    int end = ticks() + more;
    flow(true);
    await("more ticks", () -> ticks() >= end);
  }

  /** Stops sending, and waits until the agent has dealt with all that was sent. */
  void pause() {
    flow(false);
    awaitBarrier();
    drain();
    churn.stopWaiting();
  }

  /** The agent serves its socket in order, so this answer comes after all that it still owes. */
  private void awaitBarrier() {
    String topic = "barrier/" + barriers++;
    await(
        "an answer",
        () -> {
          if (lastAnswer.startsWith("CHANNELACK " + topic + " ")) {
            return true;
          }
          askUnlessJustAsked("CHANNEL " + topic);
          return false;
        });
  }

  private synchronized void askUnlessJustAsked(String request) {
    if (!request.equals(lastRequest) || System.nanoTime() - askedNanos > 200_000_000) {
      lastRequest = request;
      askedNanos = System.nanoTime();
      unanswered++;
      probe.send(request);
    }
  }

  /** Until the broker lists each topic with the path that it should have. */
  void awaitPaths() {
    paths = Map.of();
    String request = new String(new Request.Topics("soak").encode(), ISO_8859_1);
    try {
      await(
          "the topics' paths",
          () -> {
            askUnlessJustAsked(request);
            return topics.stream().allMatch(topic -> topic.path().equals(paths.get(topic.name())));
          });
    } catch (AssertionError e) {
      throw new AssertionError("the paths are " + paths, e);
    }
  }

  /** Waits for the condition, but fails at once if a subscriber has got what it should not have. */
  void await(String what, BooleanSupplier condition) {
    for (long end = System.nanoTime() + TIMEOUT.toNanos(); !condition.getAsBoolean(); ) {
      thread.getNow(null);
      if (System.nanoTime() > end) {
        throw new AssertionError("waited in vain for " + what);
      }
      LockSupport.parkNanos(2 * TICK.toNanos());
    }
  }

  @Override
  public void close() {
    closed = true;
    thread.join();
  }
}
