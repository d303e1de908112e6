package io.kerncast.agent;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.kerncast.agent.broker.Broker;
import io.kerncast.agent.broker.BrokerException;
import io.kerncast.agent.broker.BrokerLoop;
import io.kerncast.agent.source.ResourceSource;
import io.kerncast.agent.inquiry.TimeBudget;
import io.kerncast.agent.source.files.FileSource;
import io.kerncast.agent.source.kubernetes.ApiSource;
import io.kerncast.agent.metrics.BrokerCollector;
import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.QuarkusApplication;
import io.quarkus.runtime.ShutdownEvent;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Instance;
import jakarta.enterprise.inject.Produces;
import jakarta.inject.Singleton;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Liveness;
import org.eclipse.microprofile.health.Readiness;
import org.jspecify.annotations.Nullable;

/** Joins a source of resources to the broker, and both to health, metrics and signals. */
@Singleton
public class AgentApplication implements QuarkusApplication {
  /** Quarkus makes this bean, and has no way to be handed an object for it. */
  static volatile @Nullable Launch launch;

  private final BrokerLoop loop;
  private final ResourceSource source;
  private final TimeBudget scrapes = new TimeBudget(System.nanoTime());
  private BrokerCollector.@Nullable Snapshot latest;

  @SuppressWarnings("deprecation") // The registry that Quarkus scrapes.
  AgentApplication(
      MeterRegistry registry,
      io.micrometer.prometheus.PrometheusMeterRegistry scraped,
      Instance<KubernetesClient> client) {
    Launch asked = Objects.requireNonNull(launch);
    loop = new BrokerLoop(asked.options(), registry, () -> Quarkus.asyncExit(1));
    new BrokerCollector(this::askForSnapshot).register(scraped.getPrometheusRegistry());
    source =
        switch (asked) {
          case Launch.FromFiles files -> new FileSource(files.reading(), files.peers(), loop);
          case Launch.FromApi api -> new ApiSource(api.broker(), api.pod(), client.get(), loop);
        };
  }

  private CompletableFuture<Optional<BrokerCollector.Snapshot>> askForSnapshot() {
    CompletableFuture<Optional<BrokerCollector.Snapshot>> answer = new CompletableFuture<>();
    if (loop.isServing()) {
      loop.submit(broker -> answer.complete(Optional.of(snapshotOf(broker))));
    } else {
      answer.complete(Optional.empty());
    }
    return answer;
  }

  /** On the broker's thread. Anyone may scrape, so beyond the budget the latest is repeated. */
  private BrokerCollector.Snapshot snapshotOf(Broker broker) {
    long start = System.nanoTime();
    BrokerCollector.Snapshot snapshot = latest;
    if (snapshot == null || scrapes.hasTime(start)) {
      snapshot = broker.snapshot();
      latest = snapshot;
      scrapes.spend(System.nanoTime() - start);
    }
    return snapshot;
  }

  @Override
  public int run(String... args) {
    try {
      source.start();
    } catch (BrokerException e) {
      System.err.println("kerncast agent: " + e.getMessage());
      return 1;
    }
    HeapKeeper.start();
    Quarkus.waitForExit();
    return 0;
  }

  void onShutdown(@Observes ShutdownEvent event) {
    source.stop();
  }

  @Produces
  @Readiness
  HealthCheck readiness() {
    return () -> HealthCheckResponse.named("broker serving").status(loop.isServing()).build();
  }

  @Produces
  @Liveness
  HealthCheck liveness() {
    return () -> HealthCheckResponse.named("broker alive").status(loop.isAlive()).build();
  }
}
