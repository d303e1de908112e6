package io.kerncast.agent;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.kerncast.agent.broker.Broker;
import io.kerncast.agent.broker.BrokerException;
import io.kerncast.agent.broker.BrokerLoop;
import io.kerncast.agent.inquiry.TimeBudget;
import io.kerncast.agent.metrics.BrokerCollector;
import io.kerncast.agent.source.ResourceSource;
import io.kerncast.agent.source.files.FileSource;
import io.kerncast.agent.source.kubernetes.ApiSource;
import io.kerncast.agent.source.trial.TrialSource;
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

/**
 * The Quarkus application. It connects the resource source to the broker, and adds health checks,
 * metrics and shutdown handling.
 */
@Singleton
public class AgentApplication implements QuarkusApplication {
  /** Static, because Quarkus creates this bean and offers no way to pass it an object. */
  static volatile @Nullable LaunchConfig launchConfig;

  private final BrokerLoop loop;
  private final ResourceSource source;
  private final TimeBudget scrapeBudget = new TimeBudget(System.nanoTime());
  private BrokerCollector.@Nullable Snapshot latest;

  @SuppressWarnings("deprecation") // The registry that Quarkus scrapes.
  AgentApplication(
      MeterRegistry registry,
      io.micrometer.prometheus.PrometheusMeterRegistry scraped,
      Instance<KubernetesClient> client) {
    LaunchConfig config = Objects.requireNonNull(launchConfig);
    loop = new BrokerLoop(config.options(), registry, () -> Quarkus.asyncExit(1));
    new BrokerCollector(this::requestSnapshot).register(scraped.getPrometheusRegistry());
    source =
        switch (config) {
          case LaunchConfig.FromFiles files ->
              new FileSource(files.snapshot(), files.peers(), files.serviceAddresses(), loop);
          case LaunchConfig.Trial _ -> new TrialSource(loop);
          case LaunchConfig.FromApi api ->
              new ApiSource(api.broker(), api.pod(), client.get(), loop);
        };
  }

  private CompletableFuture<Optional<BrokerCollector.Snapshot>> requestSnapshot() {
    CompletableFuture<Optional<BrokerCollector.Snapshot>> answer = new CompletableFuture<>();
    if (loop.isServing()) {
      loop.submit(broker -> answer.complete(Optional.of(snapshotOf(broker))));
    } else {
      answer.complete(Optional.empty());
    }
    return answer;
  }

  /**
   * Runs on the broker's thread. Anyone may scrape, so once the time budget is spent, the last
   * snapshot is reused.
   */
  private BrokerCollector.Snapshot snapshotOf(Broker broker) {
    long start = System.nanoTime();
    BrokerCollector.Snapshot snapshot = latest;
    if (snapshot == null || scrapeBudget.hasTime(start)) {
      snapshot = broker.snapshot();
      latest = snapshot;
      scrapeBudget.spend(System.nanoTime() - start);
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
    HeapTrimmer.start();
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
