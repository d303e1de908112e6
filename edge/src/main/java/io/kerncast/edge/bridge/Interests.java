package io.kerncast.edge.bridge;

import static java.util.Objects.requireNonNull;
import static java.util.concurrent.CompletableFuture.completedFuture;
import static java.util.concurrent.TimeUnit.SECONDS;

import io.kerncast.client.RefusedException;
import io.kerncast.client.Subscription;
import io.kerncast.edge.metrics.Log;
import io.kerncast.edge.metrics.Metrics;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/** The edge's subscriptions at the kernel broker: one for each filter, while anyone holds it. */
public final class Interests {
  /** From best to worst. */
  public enum Outcome {
    GRANTED,
    OVER_LIMIT,
    REFUSED,
    NO_ANSWER
  }

  private static final class Interest {
    final String filter;
    int holders;

    /** Null after a refusal. */
    @Nullable Subscription subscription;

    CompletableFuture<Outcome> answer = new CompletableFuture<>();

    Interest(String filter) {
      this.filter = filter;
    }
  }

  public static final int PATIENCE_SECONDS = 10;

  private final Function<String, Subscription> subscriber;
  private final Executor loop;
  private final Map<String, Interest> byFilter = new HashMap<>();
  private final Set<Interest> unanswered = new HashSet<>();
  private final CompletableFuture<@Nullable Void> joined = new CompletableFuture<>();
  private long progressNanos;
  private long retriedNanos = System.nanoTime();

  public Interests(Function<String, Subscription> subscriber, Executor loop, Metrics metrics) {
    this.subscriber = subscriber;
    this.loop = loop;
    metrics.gauge("broker.subscriptions", byFilter::size);
  }

  /** Completes once the broker has answered for the edges' own topic, and for all held so far. */
  public CompletableFuture<@Nullable Void> join() {
    var _ = holdOne(KernelNames.RETAINED);
    return joined;
  }

  /**
   * Answers on the loop. Whatever the outcome, the filter is held, and asked for again, until it is
   * released.
   */
  public CompletableFuture<Outcome> hold(String mqttFilter) {
    CompletableFuture<Outcome> all = completedFuture(Outcome.GRANTED);
    for (String filter : KernelNames.filtersFor(mqttFilter)) {
      all = all.thenCombine(holdOne(filter), (a, b) -> a.compareTo(b) > 0 ? a : b);
    }
    return all;
  }

  private CompletableFuture<Outcome> holdOne(String filter) {
    Interest interest = byFilter.computeIfAbsent(filter, Interest::new);
    interest.holders++;
    if (interest.subscription == null) {
      ask(interest);
    }
    return interest.answer;
  }

  public void release(String mqttFilter) {
    for (String filter : KernelNames.filtersFor(mqttFilter)) {
      Interest interest = requireNonNull(byFilter.get(filter));
      if (--interest.holders == 0) {
        byFilter.remove(filter);
        unanswered.remove(interest);
        if (interest.subscription != null) {
          interest.subscription.close();
        }
      }
    }
  }

  private void ask(Interest interest) {
    if (unanswered.isEmpty()) {
      progressNanos = System.nanoTime();
    }
    unanswered.add(interest);
    interest.subscription = subscriber.apply(interest.filter);
    var _ = interest.subscription.ready().whenCompleteAsync((_, e) -> heed(interest, e), loop);
  }

  private void heed(Interest interest, @Nullable Throwable failure) {
    if (!unanswered.remove(interest)) {
      return;
    }
    progressNanos = System.nanoTime();
    if (failure == null) {
      interest.answer.complete(Outcome.GRANTED);
    } else if (failure.getCause() instanceof RefusedException refusal) {
      Log.limited(Log.printable(String.valueOf(refusal.getMessage())));
      interest.subscription = null;
      fail(interest, refusal.code().equals("limit") ? Outcome.OVER_LIMIT : Outcome.REFUSED);
    }
    checkJoined();
  }

  private static void fail(Interest interest, Outcome outcome) {
    CompletableFuture<Outcome> told = interest.answer;
    interest.answer = new CompletableFuture<>();
    told.complete(outcome);
  }

  private void checkJoined() {
    Interest own = byFilter.get(KernelNames.RETAINED);
    if (unanswered.isEmpty() && own != null && own.answer.isDone()) {
      joined.complete(null);
    }
  }

  /** Gives up on a silent broker for those who wait, and asks again for what it has refused. */
  public void checkTimes() {
    long now = System.nanoTime();
    if (!unanswered.isEmpty() && now - progressNanos > SECONDS.toNanos(PATIENCE_SECONDS)) {
      progressNanos = now;
      Log.warn("The kernel broker has not answered for " + PATIENCE_SECONDS + " s");
      List.copyOf(unanswered).forEach(interest -> fail(interest, Outcome.NO_ANSWER));
    }
    if (now - retriedNanos > SECONDS.toNanos(PATIENCE_SECONDS)) {
      retriedNanos = now;
      byFilter.values().stream().filter(each -> each.subscription == null).forEach(this::ask);
    }
    checkJoined();
  }
}
