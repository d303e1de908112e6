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
 * The series that only the broker's thread can read. It is asked when there is a scrape, so a
 * broker that nobody watches spends nothing on them.
 */
public final class BrokerCollector extends Collector {
  static final int MAX_TOPICS = 256;

  private static final int PATIENCE_SECONDS = 3;
  private static final List<String> TOPIC = List.of("topic");

  /** What the broker's thread hands over. */
  public record Snapshot(List<TopicSample> topics, Limits limits, int warnings, int refused) {}

  private final Supplier<CompletableFuture<Optional<Snapshot>>> ask;
  private final TopicSeriesLimiter places = new TopicSeriesLimiter(MAX_TOPICS);
  private CompletableFuture<Optional<Snapshot>> asked =
      CompletableFuture.completedFuture(Optional.empty());

  /** The answer is empty while there is no broker. */
  public BrokerCollector(Supplier<CompletableFuture<Optional<Snapshot>>> ask) {
    this.ask = ask;
  }

  @Override
  public synchronized List<MetricFamilySamples> collect() {
    // Questions must not pile up for a thread that is stuck, nor fail the rest of the scrape.
    asked = asked.isDone() ? ask.get() : asked;
    try {
      Optional<Snapshot> answer = asked.get(PATIENCE_SECONDS, TimeUnit.SECONDS);
      asked = CompletableFuture.completedFuture(Optional.empty());
      return answer.map(this::export).orElse(List.of());
    } catch (ExecutionException | TimeoutException e) {
      return List.of();
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      return List.of();
    }
  }

  private List<MetricFamilySamples> export(Snapshot now) {
    List<TopicSample> shown = places.assign(now.topics(), System.nanoTime());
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
