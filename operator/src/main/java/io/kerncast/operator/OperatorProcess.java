package io.kerncast.operator;

import static java.util.Objects.requireNonNullElse;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.fabric8.kubernetes.client.KubernetesClientException;
import io.javaoperatorsdk.operator.Operator;
import io.javaoperatorsdk.operator.OperatorException;
import io.kerncast.crds.Kerncast;
import io.kerncast.operator.agents.AgentSettings;
import io.kerncast.operator.controller.Controllers;
import io.kerncast.operator.status.StatusWriter;
import io.micrometer.core.instrument.MeterRegistry;
import io.quarkus.runtime.Quarkus;
import io.quarkus.runtime.QuarkusApplication;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import java.time.InstantSource;
import java.util.concurrent.atomic.AtomicBoolean;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;

/** Runs the controllers until a signal or a fatal error stops them. */
@Singleton
public final class OperatorProcess implements QuarkusApplication {
  private static final Logger LOG = Logger.getLogger(OperatorProcess.class);

  private final Provider<KubernetesClient> clients;
  private final MeterRegistry metrics;
  private final AtomicBoolean stopping = new AtomicBoolean();
  private volatile @Nullable Operator running;

  OperatorProcess(Provider<KubernetesClient> clients, MeterRegistry metrics) {
    this.clients = clients;
    this.metrics = metrics;
  }

  @Override
  public int run(String... args) {
    KubernetesClient client;
    try {
      client = clients.get();
    } catch (RuntimeException e) {
      LOG.errorf("Cannot use the kubeconfig: %s", rootCause(e));
      return 1;
    }
    OperatorOptions options = CommandLine.populateCommand(new OperatorOptions(), args);
    AgentSettings agents = options.agents(client.getNamespace());
    Operator operator;
    try {
      boolean served = client.getApiResources(Kerncast.API_VERSION) != null;
      if (options.uninstall) {
        var status = new StatusWriter(client, metrics, InstantSource.system());
        return !served || new Uninstall(client, agents, status).run() ? 0 : 1;
      }
      if (!served) {
        LOG.errorf(
            "The cluster at %s does not serve %s. Install the chart, or run kubectl apply -f crds/.",
            client.getMasterUrl(), Kerncast.API_VERSION);
        return 1;
      }
      operator =
          Controllers.create(client, metrics, agents, options.udpTopicRetention(), this::fail);
      operator.start();
    } catch (KubernetesClientException | OperatorException e) {
      LOG.errorf(
          "Cannot use the Kubernetes API at %s: %s. Outside a cluster, KUBECONFIG chooses the API server.",
          client.getMasterUrl(), rootCause(e));
      return 1;
    }
    running = operator;
    LOG.infof("Watching %s; agents run in namespace %s", client.getMasterUrl(), agents.namespace());
    Quarkus.waitForExit();
    int exitCode = stopping.getAndSet(true) ? 1 : 0;
    operator.stop();
    return exitCode;
  }

  /** Whether the caches are filled and being kept up to date. A standby replica is ready too. */
  boolean isWatching() {
    Operator operator = running;
    return operator != null && operator.getRuntimeInfo().allEventSourcesAreHealthy();
  }

  private void fail(String cause) {
    if (!stopping.getAndSet(true)) {
      LOG.errorf("Stopping: %s", cause);
      Quarkus.asyncExit(1);
    }
  }

  private static String rootCause(Throwable error) {
    if (error instanceof KubernetesClientException refusal && refusal.getStatus() != null) {
      return String.valueOf(refusal.getStatus().getMessage());
    }
    return error.getCause() == null
        ? requireNonNullElse(error.getMessage(), error.toString())
        : rootCause(error.getCause());
  }
}
