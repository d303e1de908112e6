package io.kerncast.edge.bridge;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.kerncast.client.RefusedException;
import io.kerncast.client.Subscription;
import io.kerncast.edge.log.LogText;
import io.kerncast.edge.log.ThrottledLog;
import io.kerncast.edge.metrics.EdgeMetrics;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/** Keeps the subscriptions at the kernel broker that cover the sessions' filters. */
public final class BrokerSubscriptions implements BrokerSubscriber {
  private static final Logger LOG = LoggerFactory.getLogger(BrokerSubscriptions.class);

  /** One filter at the kernel broker. */
  private static final class Entry {
    final String filter;
    int references;

    /** Null after a refusal. */
    @Nullable Subscription subscription;

    CompletableFuture<SubscribeResult> answer = new CompletableFuture<>();

    Entry(String filter) {
      this.filter = filter;
    }
  }

  private static final int TIMEOUT_SECONDS = 10;

  private final Function<String, Subscription> subscriber;
  private final Executor loop;
  private final Map<String, Entry> byFilter = new HashMap<>();
  private final Set<Entry> unanswered = new HashSet<>();
  private final CompletableFuture<@Nullable Void> joined = new CompletableFuture<>();
  private final FilterWidener widener = new FilterWidener();
  private final List<Entry> ownTopics = new ArrayList<>();
  private long lastProgressNanos;

  /** Until then, new filters are refused here. The broker sends only so many refusals a second. */
  private long fullUntilNanos = System.nanoTime();

  private long lastRetryNanos = System.nanoTime();

  public BrokerSubscriptions(
      Function<String, Subscription> subscriber, Executor loop, EdgeMetrics metrics) {
    this.subscriber = subscriber;
    this.loop = loop;
    metrics.gauge("broker.subscriptions", byFilter::size);
  }

  /**
   * Completes once the broker has answered for the edges' own topics and for every filter so far.
   */
  public CompletableFuture<@Nullable Void> join(long edge) {
    for (String topic :
        List.of(
            TopicMapping.RETAINED,
            TopicMapping.MULTIPLEXED,
            TopicMapping.HELLO,
            TopicMapping.inboxOf(edge))) {
      var _ = acquireOne(topic);
      ownTopics.add(requireNonNull(byFilter.get(topic)));
    }
    return joined;
  }

  @Override
  public CompletableFuture<SubscribeResult> acquire(String mqttFilter) {
    CompletableFuture<SubscribeResult> all = completedFuture(SubscribeResult.GRANTED);
    for (String filter : TopicMapping.filtersFor(mqttFilter)) {
      all =
          all.thenCombine(
              acquireOne(widener.acquire(filter)), (a, b) -> a.compareTo(b) > 0 ? a : b);
    }
    return all;
  }

  private CompletableFuture<SubscribeResult> acquireOne(String filter) {
    Entry entry = byFilter.computeIfAbsent(filter, Entry::new);
    entry.references++;
    if (entry.subscription == null) {
      if (System.nanoTime() - fullUntilNanos < 0) {
        return completedFuture(SubscribeResult.OVER_LIMIT);
      }
      subscribe(entry);
    }
    return entry.answer;
  }

  @Override
  public void release(String mqttFilter) {
    for (String filter : TopicMapping.filtersFor(mqttFilter)) {
      Entry entry = requireNonNull(byFilter.get(widener.release(filter)));
      if (--entry.references == 0) {
        byFilter.remove(entry.filter);
        unanswered.remove(entry);
        if (entry.subscription != null) {
          entry.subscription.close();
          fullUntilNanos = System.nanoTime();
        }
      }
    }
  }

  private void subscribe(Entry entry) {
    if (unanswered.isEmpty()) {
      lastProgressNanos = System.nanoTime();
    }
    unanswered.add(entry);
    entry.subscription = subscriber.apply(entry.filter);
    var _ = entry.subscription.ready().whenCompleteAsync((_, e) -> onReply(entry, e), loop);
  }

  private void onReply(Entry entry, @Nullable Throwable failure) {
    if (!unanswered.remove(entry)) {
      return;
    }
    lastProgressNanos = System.nanoTime();
    if (failure == null) {
      entry.answer.complete(SubscribeResult.GRANTED);
    } else if (failure.getCause() instanceof RefusedException refusal) {
      ThrottledLog.warn(LogText.printable(String.valueOf(refusal.getMessage())));
      entry.subscription = null;
      boolean isFull = refusal.code().equals("limit");

      fail(entry, isFull ? SubscribeResult.OVER_LIMIT : SubscribeResult.REFUSED);
      if (isFull) {
        List.copyOf(unanswered).forEach(waiting -> fail(waiting, SubscribeResult.OVER_LIMIT));
        fullUntilNanos = lastProgressNanos + SECONDS.toNanos(1);
      }
    }
    checkJoined();
  }

  private static void fail(Entry entry, SubscribeResult result) {
    CompletableFuture<SubscribeResult> awaited = entry.answer;
    entry.answer = new CompletableFuture<>();
    awaited.complete(result);
  }

  private void checkJoined() {
    if (unanswered.isEmpty()
        && !ownTopics.isEmpty()
        && ownTopics.stream().allMatch(own -> own.answer.isDone())) {
      joined.complete(null);
    }
  }

  /** Fails the requests that a silent broker has left waiting, and retries refused filters. */
  public void checkTimeouts() {
    long now = System.nanoTime();
    if (!unanswered.isEmpty() && now - lastProgressNanos > SECONDS.toNanos(TIMEOUT_SECONDS)) {
      lastProgressNanos = now;
      LOG.warn("The kernel broker has not answered for {} s", TIMEOUT_SECONDS);
      List.copyOf(unanswered).forEach(entry -> fail(entry, SubscribeResult.NO_ANSWER));
    }
    if (now - lastRetryNanos > SECONDS.toNanos(TIMEOUT_SECONDS)) {
      lastRetryNanos = now;
      byFilter.values().stream().filter(each -> each.subscription == null).forEach(this::subscribe);
    }
    checkJoined();
  }
}
