package io.kerncast.operator.controller;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.api.model.HasMetadata;
import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.extended.leaderelection.LeaderCallbacks;
import io.javaoperatorsdk.operator.Operator;
import io.javaoperatorsdk.operator.api.config.LeaderElectionConfiguration;
import io.javaoperatorsdk.operator.api.config.LeaderElectionConfigurationBuilder;
import io.javaoperatorsdk.operator.api.reconciler.Reconciler;
import io.javaoperatorsdk.operator.monitoring.micrometer.MicrometerMetrics;
import io.javaoperatorsdk.operator.processing.event.rate.LinearRateLimiter;
import io.javaoperatorsdk.operator.processing.event.rate.RateLimiter;
import io.javaoperatorsdk.operator.processing.retry.GenericRetry;
import io.kerncast.operator.agents.AgentSettings;
import io.kerncast.operator.agents.CleanupPods;
import io.kerncast.operator.index.ClusterIndex;
import io.kerncast.operator.status.StatusWriter;
import io.kerncast.operator.udp.UdpTopics;
import io.micrometer.core.instrument.MeterRegistry;
import java.time.Duration;
import java.time.InstantSource;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.jboss.logging.Logger;

/**
 * Builds the operator from its four controllers. Every replica watches, and only the leader writes.
 */
public final class Controllers {
  private static final Logger LOG = Logger.getLogger(Controllers.class);
  private static final String LEASE = "kerncast-operator";
  private static final String FIELD_MANAGER = "kerncast-operator";
  private static final int THREADS = 8;
  private static final int THREADS_PER_NAMESPACE = THREADS / 2;
  private static final int BROKER_RECONCILES_PER_SECOND = 2;
  private static final long LIST_PAGE = 500;
  private static final Duration REFRESH_INTERVAL = Duration.ofSeconds(1);
  private static final Duration MAX_RETRY_INTERVAL = Duration.ofSeconds(30);

  private Controllers() {}

  /** {@code fail} is called with the cause of a fatal error, and must end the process. */
  public static Operator create(
      KubernetesClient client,
      MeterRegistry metrics,
      AgentSettings agents,
      Duration udpTopicRetention,
      Consumer<String> fail) {
    var operator =
        new Operator(
            config ->
                config
                    .withKubernetesClient(client)
                    .withCloseClientOnStop(false)
                    .withMetrics(MicrometerMetrics.withoutPerResourceMetrics(metrics))
                    .withConcurrentReconciliationThreads(THREADS)
                    .withConcurrentWorkflowExecutorThreads(THREADS)
                    // This annotation would turn every no-op apply into a change.
                    .withPreviousAnnotationForDependentResources(false)
                    .withLeaderElectionConfiguration(election(agents.namespace(), fail))
                    .withInformerStoppedHandler(
                        (informer, error) -> {
                          // start() reports a watch that never synced, with a clearer message.
                          if (error != null && informer.hasSynced()) {
                            fail.accept(
                                "the watch on "
                                    + informer.getApiTypeClass().getSimpleName()
                                    + " ended: "
                                    + error.getMessage());
                          }
                        }));
    var sources = new IndexEventSources(agents.namespace());
    var status = new StatusWriter(client, metrics, InstantSource.system());
    var udpTopics =
        new UdpTopics(client, agents.namespace(), udpTopicRetention, InstantSource.system());
    register(
        operator,
        "pubsubbroker",
        new BrokerReconciler(sources, udpTopics, status, agents),
        // Every agent reads each write of a broker's status.
        new LinearRateLimiter(Duration.ofSeconds(1), BROKER_RECONCILES_PER_SECOND));
    RateLimiter<?> unlimited = LinearRateLimiter.deactivatedRateLimiter();
    register(
        operator,
        "brokernode",
        new NodeCleanupReconciler(sources, new CleanupPods(client, agents)),
        unlimited);
    var gate = new NamespaceGate(THREADS_PER_NAMESPACE, sources::exists, sources::enqueue);
    register(operator, "topic", new DeclarationReconciler.Topics(sources, gate, status), unlimited);
    register(
        operator,
        "subscriber",
        new DeclarationReconciler.Subscribers(sources, gate, status),
        unlimited);
    refreshPeriodically(sources.index());
    return operator;
  }

  /** No reconcile asks the index of a standby replica, or of a broker that has been deleted. */
  private static void refreshPeriodically(ClusterIndex index) {
    Thread.ofPlatform()
        .daemon()
        .name("index-refresh")
        .start(
            () -> {
              while (true) {
                LockSupport.parkNanos(REFRESH_INTERVAL.toNanos());
                try {
                  index.refresh();
                } catch (RuntimeException e) {
                  LOG.error("Cannot refresh the index", e);
                }
              }
            });
  }

  /** {@code name} appears in the SDK's metrics. */
  private static <P extends HasMetadata> void register(
      Operator operator, String name, Reconciler<P> reconciler, RateLimiter<?> limiter) {
    operator.register(
        reconciler,
        config ->
            config
                // Reconciling on a status change corrects one written from a stale cache.
                .withGenerationAware(false)
                .withName(name)
                .withFieldManager(FIELD_MANAGER)
                .withRateLimiter(limiter)
                .withItemStore(new TrimmingItemStore<>())
                .withInformerListLimit(LIST_PAGE)
                .withRetry(
                    new GenericRetry()
                        .withoutMaxAttempts()
                        .setMaxInterval(MAX_RETRY_INTERVAL.toMillis())));
  }

  private static LeaderElectionConfiguration election(String namespace, Consumer<String> fail) {
    // A restarted container has the same identity, so it need not wait for the lease to expire.
    String identity =
        requireNonNullElse(System.getenv("HOSTNAME"), "process")
            + "_"
            + ProcessHandle.current().pid();
    return LeaderElectionConfigurationBuilder.aLeaderElectionConfiguration(LEASE)
        .withLeaseNamespace(namespace)
        .withIdentity(identity)
        // The SDK would call System.exit even during shutdown, where that call never returns.
        .withExitOnStopLeading(false)
        .withLeaderCallbacks(
            new LeaderCallbacks(
                () -> LOG.infof("Leading as %s", identity),
                () -> fail.accept("lost the lease " + namespace + "/" + LEASE),
                _ -> {}))
        .build();
  }
}
