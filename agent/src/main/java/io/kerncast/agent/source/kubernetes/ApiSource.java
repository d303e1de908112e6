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
 * Runs the broker from the resources in the Kubernetes API. One thread handles watch events and
 * updates the broker. A second thread writes the BrokerNode, so that a slow write delays no update.
 */
public final class ApiSource implements ResourceSource {
  private static final Logger LOG = Logger.getLogger(ApiSource.class);

  /**
   * The least time between two writes of the BrokerNode. A failed start or reconfiguration is
   * retried as often.
   */
  private static final Duration REPORT_PERIOD = Duration.ofSeconds(1);

  /** The two objects whose deletion means that the agent must remove its programs. */
  private record DeletionWatches(Watch<PubSubBroker> broker, Watch<String> namespaceDeletion) {
    /** True only if a deletion was observed. An unreachable API server is no evidence of one. */
    boolean sawDeletion() {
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
  private final ReportSchedule schedule = new ReportSchedule(REPORT_PERIOD);
  private volatile @Nullable DeletionWatches deletionWatches;
  private volatile boolean stopping;

  public ApiSource(String name, AgentPod pod, KubernetesClient client, BrokerLoop loop) {
    this.name = name;
    this.pod = pod;
    this.client = client;
    this.loop = loop;
  }

  @Override
  public void start() {
    var watches = new ApiWatches(ApiClient.onOwnThreads(client), events::add);
    Watch<PubSubBroker> broker = watches.broker(name);
    deletionWatches = new DeletionWatches(broker, watches.ownNamespaceDeletion());
    var syncer = new BrokerSyncer(new DesiredState(watches, name, pod.node()), loop, pod.node());
    // On the watches' event loop, a write would wait for a whole burst of events.
    var nodeWriter = new BrokerNodeWriter(ApiClient.onOwnThreads(client), watches, name, pod);
    startLoop(
        "api",
        () -> {
          runEvents(syncer.hasBacklog() && broker.only().isPresent());
          sync(broker, syncer, nodeWriter);
        });
    startLoop(
        "report",
        () -> {
          PubSubBroker latest = broker.only().orElse(null);
          boolean wrote = false;
          if (latest != null) {
            NodeReport report =
                CompletableFuture.supplyAsync(() -> syncer.report(latest, pod.uid()), events::add)
                    .join();
            wrote = !stopping && nodeWriter.write(latest, report);
          }
          schedule.awaitNext(wrote);
        });
  }

  /**
   * Runs all queued events, so that a burst is applied in one step. With no other work, it first
   * waits for one.
   */
  private void runEvents(boolean hasOtherWork) throws InterruptedException {
    List<Runnable> batch = new ArrayList<>();
    if (!hasOtherWork) {
      batch.add(events.take());
    }
    events.drainTo(batch);
    batch.forEach(Runnable::run);
  }

  private synchronized void sync(
      Watch<PubSubBroker> broker, BrokerSyncer syncer, BrokerNodeWriter nodeWriter) {
    PubSubBroker latest = broker.only().orElse(null);
    if (!stopping && latest != null && syncer.sync(latest, nodeWriter.exists())) {
      schedule.onChange();
    }
  }

  private interface Step {
    void run() throws InterruptedException;
  }

  private void startLoop(String thread, Step step) {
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

  /**
   * Removes the programs if the broker or the agents' namespace has been deleted. If the agent
   * misses a deletion, the operator cleans up the node later.
   */
  @Override
  public synchronized void stop() {
    stopping = true;
    DeletionWatches watched = deletionWatches;
    if (watched != null && watched.sawDeletion()) {
      LOG.info("The broker or the agents' namespace is deleted, so the agent removes its programs");
      loop.retire();
    } else {
      loop.stop();
    }
  }
}
