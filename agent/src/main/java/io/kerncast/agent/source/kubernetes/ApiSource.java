package io.kerncast.agent.source.kubernetes;

import io.fabric8.kubernetes.client.KubernetesClient;
import io.kerncast.agent.broker.BrokerLoop;
import io.kerncast.agent.source.ResourceSource;
import io.kerncast.crds.NodeReport;
import io.kerncast.crds.PubSubBroker;
import io.quarkus.runtime.Quarkus;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Serves what the Kubernetes API says. One thread takes the watches' events and drives the broker;
 * another writes the BrokerNode, so that a slow API server delays no change.
 */
public final class ApiSource implements ResourceSource {
  private static final Logger LOG = Logger.getLogger(ApiSource.class);

  /** Also how often a failed start or change of settings is tried again. */
  private static final Duration REPORT_PERIOD = Duration.ofSeconds(1);

  private record Lifeline(Watch<PubSubBroker> broker, Watch<String> namespaceDeletion) {
    /** Only what was seen counts: an API server that is silent or refuses says nothing. */
    boolean isCut() {
      return namespaceDeletion.only().isPresent()
          || (broker.isSynced()
              && broker.only().map(PubSubBroker::isMarkedForDeletion).orElse(true));
    }
  }

  private final String name;
  private final AgentPod pod;
  private final KubernetesClient client;
  private final BrokerLoop loop;
  private final BlockingQueue<Runnable> events = new LinkedBlockingQueue<>();
  private volatile @Nullable Lifeline lifeline;
  private volatile boolean stopping;

  public ApiSource(String name, AgentPod pod, KubernetesClient client, BrokerLoop loop) {
    this.name = name;
    this.pod = pod;
    this.client = client;
    this.loop = loop;
  }

  @Override
  public void start() {
    var watches = new Watches(client, events::add);
    Watch<PubSubBroker> broker = watches.broker(name);
    lifeline = new Lifeline(broker, watches.ownNamespaceDeletion());
    var driver = new BrokerSyncer(new DesiredState(watches, name, pod.node()), loop);
    var reporter = new Reporter(client, watches, name, pod);
    repeat(
        "api",
        () -> {
          takeEvents();
          follow(broker, driver, reporter);
        });
    repeat(
        "report",
        () -> {
          PubSubBroker latest = broker.only().orElse(null);
          if (latest != null) {
            NodeReport report =
                CompletableFuture.supplyAsync(() -> driver.report(latest, pod.uid()), events::add)
                    .join();
            if (!stopping) {
              reporter.report(latest, report);
            }
          }
          Thread.sleep(REPORT_PERIOD);
        });
  }

  /** Waits for one, and takes those behind it too: a burst is put into effect in one step. */
  private void takeEvents() throws InterruptedException {
    List<Runnable> batch = new ArrayList<>(List.of(events.take()));
    events.drainTo(batch);
    batch.forEach(Runnable::run);
  }

  private synchronized void follow(Watch<PubSubBroker> broker, BrokerSyncer driver, Reporter reporter) {
    if (!stopping) {
      broker.only().ifPresent(latest -> driver.follow(latest, reporter.isOnRecord()));
    }
  }

  private interface Step {
    void run() throws InterruptedException;
  }

  private void repeat(String thread, Step step) {
    Thread.ofPlatform()
        .name(thread)
        .daemon()
        .start(
            () -> {
              try {
                while (!stopping) {
                  step.run();
                }
              } catch (InterruptedException | RuntimeException | Error e) {
                if (!stopping) {
                  LOG.error("The agent cannot follow the API any more", e);
                  Quarkus.asyncExit(1);
                }
              }
            });
  }

  /** Where it cannot tell that this is a removal, the operator cleans up after it. */
  @Override
  public synchronized void stop() {
    stopping = true;
    Lifeline watched = lifeline;
    if (watched != null && watched.isCut()) {
      LOG.info("The broker or the agents' namespace is deleted, so the agent leaves the kernel");
      loop.retire();
    } else {
      loop.stop();
    }
  }
}
