package io.kerncast.client;

import io.kerncast.client.stream.RequestEnvelope;
import io.kerncast.client.wire.ErrorCode;
import io.kerncast.client.wire.Reply;
import io.kerncast.client.wire.Reply.Probed.Verdict;
import io.kerncast.client.wire.Verb;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.concurrent.SynchronousQueue;
import java.util.concurrent.ThreadPoolExecutor;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;

/**
 * A client's requests that wait for a reply. A request is sent once the inbox is granted and the
 * broker has said that its topic has subscribers. The sender's lock guards it.
 */
final class PendingRequests {
  static final int MAX_PENDING = 65_536;

  /** How long the broker's word that a topic has subscribers is trusted. */
  private static final long TRUST_NANOS = 100_000_000;

  private static final long FULL_SOCKET_RETRY_NANOS = 1_000_000;

  private static final int MAX_TOPICS = 4096;

  private record Pending(
      int number,
      String topic,
      Duration timeout,
      long deadlineNanos,
      CompletableFuture<Message> reply) {}

  private record Unsent(Pending request, ByteBuffer envelope) {}

  /** Until when a topic is taken to have subscribers, and when to ask again. */
  private record Trust(long untilNanos, long refreshNanos) {}

  private final Prober prober;
  private final long requester;
  private final PlainSender sender;
  private final Map<Integer, Pending> byNumber = new HashMap<>();
  private final TreeSet<Pending> byDeadline =
      new TreeSet<>(
          Comparator.comparingLong(Pending::deadlineNanos).thenComparingInt(Pending::number));
  private final ArrayDeque<Unsent> unsent = new ArrayDeque<>();
  private final Map<String, Trust> trusted = new HashMap<>();

  /** Runs what depends on a future, which could otherwise block the client's own thread. */
  private final Executor completions =
      new ThreadPoolExecutor(
          0,
          Integer.MAX_VALUE,
          1,
          TimeUnit.SECONDS,
          new SynchronousQueue<>(),
          DaemonThreads.named("kerncast-reply"));

  private boolean hasInbox;
  private long retryNanos = ClientClock.NEVER;
  private int nextNumber;

  PendingRequests(long requester, Prober prober, PlainSender sender) {
    this.prober = prober;
    this.requester = requester;
    this.sender = sender;
  }

  CompletableFuture<Message> add(String topic, byte[] payload, Duration timeout, long now) {
    if (byNumber.size() == MAX_PENDING) {
      return CompletableFuture.failedFuture(
          new IOException(
              "a client has at most " + MAX_PENDING + " requests that wait for a reply"));
    }
    while (byNumber.containsKey(nextNumber)) {
      nextNumber++;
    }

    Pending request =
        new Pending(
            nextNumber++, topic, timeout, now + timeout.toNanos(), new CompletableFuture<>());
    byNumber.put(request.number(), request);
    byDeadline.add(request);
    Unsent message =
        new Unsent(request, RequestEnvelope.request(requester, request.number(), payload));
    Trust trust = trusted.get(topic);
    if (trust == null || now >= trust.untilNanos()) {
      prober.probe(topic, now, answer -> onProbed(message, answer));
    } else {
      if (now >= trust.refreshNanos()) {
        trusted.put(topic, new Trust(trust.untilNanos(), ClientClock.NEVER));
        prober.probe(topic, now, answer -> remember(topic, answer));
      }
      enqueue(message);
    }
    return request.reply();
  }

  private void onProbed(Unsent probed, Optional<Reply.Probed> answer) {
    String topic = probed.request().topic();
    remember(topic, answer);
    answer
        .flatMap(known -> obstacle(topic, known))
        .ifPresentOrElse(cause -> fail(probed.request(), cause), () -> enqueue(probed));
  }

  /** A silent agent may only be restarting, while the kernel goes on delivering. */
  private void remember(String topic, Optional<Reply.Probed> answer) {
    if (trusted.size() == MAX_TOPICS) {
      trusted.clear();
    }
    if (answer.flatMap(known -> obstacle(topic, known)).isPresent()) {
      trusted.remove(topic);
    } else {
      long now = ClientClock.now();
      trusted.put(
          topic,
          answer.isPresent()
              ? new Trust(now + TRUST_NANOS, now + TRUST_NANOS / 2)
              : new Trust(now + 10 * TRUST_NANOS, now));
    }
  }

  private static Optional<IOException> obstacle(String topic, Reply.Probed probed) {
    if (probed.verdict() == Verdict.REFUSED) {
      return Optional.of(RefusedException.byAllowPublish(topic));
    }
    if (probed.verdict() == Verdict.UNKNOWN) {
      return Optional.of(
          RefusedException.of("to publish on " + topic, ErrorCode.TOPIC, "no Topic declares it"));
    }
    return probed.subscribed() ? Optional.empty() : Optional.of(new NoRespondersException(topic));
  }

  private void enqueue(Unsent request) {
    if (isPending(request.request())) {
      unsent.add(request);
      sendUnsent();
    }
  }

  private boolean isPending(Pending request) {
    return byDeadline.contains(request);
  }

  private void sendUnsent() {
    retryNanos = ClientClock.NEVER;
    for (Unsent next; (next = unsent.peek()) != null; unsent.remove()) {
      Pending request = next.request();
      if (!isPending(request)) {
        continue;
      }
      if (!hasInbox) {
        return;
      }
      try {
        if (!sender.sendEnvelope(request.topic(), next.envelope())) {
          retryNanos = ClientClock.now() + FULL_SOCKET_RETRY_NANOS;
          return;
        }
      } catch (IOException e) {
        fail(request, e);
      }
    }
  }

  boolean awaitsInbox() {
    return !hasInbox && !byNumber.isEmpty();
  }

  void onInboxSubscribed() {
    hasInbox = true;
    sendUnsent();
  }

  /** Only the first reply to a request counts. */
  void onReply(int number, Message reply) {
    Pending request = byNumber.remove(number);
    if (request != null) {
      byDeadline.remove(request);
      Message copy = reply.withSource(request.topic(), Verb.PUBLISH, Guarantee.PLAIN, false).copy();
      completions.execute(() -> request.reply().complete(copy));
    }
  }

  void failAll(IOException cause) {
    List.copyOf(byDeadline).forEach(request -> fail(request, cause));
    unsent.clear();
  }

  private void fail(Pending request, Exception cause) {
    if (byDeadline.remove(request)) {
      byNumber.remove(request.number());
      completions.execute(() -> request.reply().completeExceptionally(cause));
    }
  }

  void tick(long now) {
    while (!byDeadline.isEmpty() && byDeadline.first().deadlineNanos() <= now) {
      Pending late = byDeadline.first();
      String what = hasInbox ? "no reply on " : "no answer from the broker for a request on ";
      fail(
          late,
          new TimeoutException(what + late.topic() + " in " + late.timeout().toMillis() + " ms"));
    }
    sendUnsent();
  }

  long dueNanos() {
    return byDeadline.isEmpty()
        ? ClientClock.NEVER
        : Math.min(retryNanos, byDeadline.first().deadlineNanos());
  }
}
