package io.kerncast.agent.metrics;

import io.kerncast.crds.Limits;
import io.prometheus.client.Collector;
import io.prometheus.client.CounterMetricFamily;
import io.prometheus.client.GaugeMetricFamily;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import java.util.function.Supplier;
import java.util.function.ToLongFunction;

/**
 * Exports the series that only the broker's thread can read. That thread is asked at each scrape,
 * so they cost nothing while nobody scrapes.
 */
public final class BrokerCollector extends Collector {
  static final int MAX_TOPICS = 256;

  private static final int TIMEOUT_SECONDS = 3;
  private static final List<String> TOPIC = List.of("topic");

  /** The values that the broker's thread reads for one scrape. */
  public record Snapshot(List<TopicSample> topics, Limits limits, int warnings, int refused) {}

  private final Supplier<CompletableFuture<Optional<Snapshot>>> requestSnapshot;
  private final TopicSeriesLimiter limiter = new TopicSeriesLimiter(MAX_TOPICS);
  private CompletableFuture<Optional<Snapshot>> pending =
      CompletableFuture.completedFuture(Optional.empty());

  /** The snapshot is empty while the broker is not serving. */
  public BrokerCollector(Supplier<CompletableFuture<Optional<Snapshot>>> requestSnapshot) {
    this.requestSnapshot = requestSnapshot;
  }

  @Override
  public synchronized List<MetricFamilySamples> collect() {
    // If the broker's thread is stuck, requests must not pile up or fail the rest of the scrape.
    pending = pending.isDone() ? requestSnapshot.get() : pending;
    try {
      Optional<Snapshot> answer = pending.get(TIMEOUT_SECONDS, TimeUnit.SECONDS);
      pending = CompletableFuture.completedFuture(Optional.empty());
      return answer.map(this::export).orElse(List.of());
    } catch (ExecutionException | TimeoutException e) {
      return List.of();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return List.of();
    }
  }

  private List<MetricFamilySamples> export(Snapshot now) {
    List<TopicSample> shown = limiter.assign(now.topics(), System.nanoTime());
    GaugeMetricFamily subscribers =
        new GaugeMetricFamily("kerncast_topic_subscribers", "A topic's subscribers here", TOPIC);
    shown.forEach(topic -> subscribers.addMetric(List.of(topic.name()), topic.subscribers()));
    long waiting = inUse(now.topics()) - inUse(shown);
    return List.of(
        counter("publishes", "A topic's publishes", shown, t -> t.traffic().publishes()),
        counter("copies", "A topic's copies", shown, t -> t.traffic().copies()),
        counter("drops", "A topic's dropped publishes and copies", shown, t -> t.traffic().drops()),
        subscribers,
        new GaugeMetricFamily(
            "kerncast_topics_unmetered",
            "Topics left without series of their own",
            (double) waiting),
        new GaugeMetricFamily("kerncast_topics_limit", "limits.topics", now.limits().topics()),
        new GaugeMetricFamily(
            "kerncast_subscriptions_limit", "limits.subscriptions", now.limits().subscriptions()),
        new GaugeMetricFamily(
            "kerncast_warnings",
            "What keeps the broker from doing all it was asked",
            now.warnings()),
        new GaugeMetricFamily(
            "kerncast_resources_refused",
            "Topics and Subscribers not wholly in effect",
            now.refused()));
  }

  private static long inUse(List<TopicSample> topics) {
    return topics.stream()
        .filter(topic -> topic.declared() || (topic.wanted() && topic.traffic().publishes() > 0))
        .count();
  }

  private static CounterMetricFamily counter(
      String name, String help, List<TopicSample> topics, ToLongFunction<TopicSample> value) {
    CounterMetricFamily family = new CounterMetricFamily("kerncast_topic_" + name, help, TOPIC);
    topics.forEach(t -> family.addMetric(List.of(t.name()), (double) value.applyAsLong(t)));
    return family;
  }
}
