package io.kerncast.agent.broker;

import io.kerncast.agent.attach.PinLocation;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.agent.metrics.AgentMetrics;
import io.kerncast.agent.network.NetlinkNodeNetwork;
import io.kerncast.agent.socket.Listeners;
import io.kerncast.agent.subscriptions.DeclaredResource;
import io.kerncast.agent.targets.HostNames;
import io.kerncast.bpf.datapath.KernelCounters;
import io.kerncast.bpf.pins.PinsException;
import io.kerncast.crds.PubSubBrokerSpec;
import io.kerncast.linux.Poller;
import io.kerncast.linux.SystemException;
import io.micrometer.core.instrument.MeterRegistry;
import java.net.BindException;
import java.time.Duration;
import java.util.Collection;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.function.Consumer;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/** The one thread that owns the broker's state. Other threads hand it tasks. */
public final class BrokerLoop {
  private static final Logger LOG = Logger.getLogger(BrokerLoop.class);
  private static final int TICK_MILLIS = 100;
  private static final Duration FIRST_LOOKUPS = Duration.ofSeconds(10);
  private static final Duration LATER_LOOKUPS = Duration.ofMillis(250);
  private static final int TASKS_PER_ITERATION = 256;
  private static final long STUCK_NANOS = Duration.ofMinutes(1).toNanos();

  public interface Task<T extends @Nullable Object> {
    T apply(Broker broker) throws BrokerException;
  }

  private enum Stop {
    NO,
    FOR_NOW,
    FOR_GOOD
  }

  private final NodeOptions options;
  private final Runnable onFailure;
  private final AgentCounters counters = new AgentCounters();
  private final AgentMetrics metrics;
  private final HostNames hostNames = HostNames.ofNode();
  private final Poller poller = new Poller();
  private final Queue<Consumer<Broker>> tasks = new ConcurrentLinkedQueue<>();
  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
  private volatile @Nullable Broker broker;
  private volatile Stop stop = Stop.NO;
  private volatile long lastIterationNanos;

  /** {@code onFailure} runs if the broker meets an error that it cannot go on from. */
  public BrokerLoop(NodeOptions options, MeterRegistry registry, Runnable onFailure) {
    this.options = options;
    this.onFailure = onFailure;
    metrics = new AgentMetrics(registry, counters, this::kernelCounts, this::queuedBytes);
  }

  private long queuedBytes() {
    Broker running = broker;
    return running == null ? 0 : running.queuedBytes();
  }

  private KernelCounters.Totals kernelCounts() {
    Broker running = broker;
    return running == null ? KernelCounters.Totals.NONE : running.kernelCounts();
  }

  /** Starts serving. After a taken port or taken pins, this may be called again. */
  public synchronized void start(InitialState initial) throws BrokerException {
    PubSubBrokerSpec spec = initial.spec();
    hostNames.lookUp(initial.declared(), FIRST_LOOKUPS);
    Listeners listeners = new Listeners(counters);
    PinLocation pins;
    try {
      listeners.bind(spec.port(), spec.portCount());
      pins =
          options.pinDir().isPresent()
              ? PinLocation.make(options.pinDir().get(), options.broker())
              : PinLocation.nowhere("it has no pin folder");
    } catch (BindException | PinsException | SystemException e) {
      listeners.close();
      throw new BrokerException(e);
    }
    NetlinkNodeNetwork network = new NetlinkNodeNetwork();
    Broker opened =
        new Broker(
            options,
            pins,
            listeners,
            network,
            System::nanoTime,
            counters,
            hostNames,
            initial,
            task -> submit(_ -> task.run()));
    opened.open(initial);
    metrics.update(opened.gauges());
    BrokerStatus status = opened.status();
    status.warnings().forEach(warning -> LOG.warnf("Broker %s: %s", options.broker(), warning));
    LOG.infof(
        "Broker %s serves UDP port %d; its earliest path is %s",
        options.broker(), spec.port(), status.path());
    lastIterationNanos = System.nanoTime();
    broker = opened;
    DatagramReader reader = new DatagramReader(poller, network, opened);
    Thread.ofPlatform().name("broker").start(() -> run(opened, reader, pins.failure().isEmpty()));
  }

  /**
   * Call before resources are declared, so that their host names usually have addresses by then.
   */
  public void lookUpHosts(Collection<DeclaredResource> resources) {
    hostNames.lookUp(resources, LATER_LOOKUPS);
  }

  /** Hands over a change. It is in effect by the end of the loop's next iteration. */
  public void submit(Consumer<Broker> change) {
    tasks.add(change);
    poller.wake();
  }

  /** Runs the task after all that were submitted before it, and waits for its result. */
  public <T extends @Nullable Object> T call(Task<T> task) throws BrokerException {
    CompletableFuture<T> result = new CompletableFuture<>();
    submit(
        running -> {
          try {
            result.complete(task.apply(running));
          } catch (BrokerException e) {
            result.completeExceptionally(e);
          }
        });
    CompletableFuture.anyOf(result, ended).exceptionally(_ -> false).join();
    result.completeExceptionally(
        new BrokerException(new IllegalStateException("the broker has stopped")));
    try {
      return result.join();
    } catch (CompletionException e) {
      throw e.getCause() instanceof BrokerException cause ? cause : new BrokerException(e);
    }
  }

  public boolean isServing() {
    return broker != null && !ended.isDone();
  }

  /** False if the thread has died or hangs. Waiting to start is no fault. */
  public boolean isAlive() {
    return broker == null
        || (!ended.isDone() && System.nanoTime() - lastIterationNanos < STUCK_NANOS);
  }

  /** Stops, and leaves what is pinned forwarding for the next agent. */
  public void stop() {
    stop(Stop.FOR_NOW);
  }

  /** Stops, and leaves nothing in the kernel. Does nothing to the pins if it never started. */
  public void retire() {
    stop(Stop.FOR_GOOD);
  }

  private synchronized void stop(Stop how) {
    stop = how;
    poller.wake();
    if (broker != null) {
      ended.join();
    }
  }

  private void run(Broker running, DatagramReader reader, boolean pinned) {
    try {
      while (stop == Stop.NO) {
        runOnce(running, reader);
      }
      running.close(stop == Stop.FOR_GOOD);
      if (pinned && stop == Stop.FOR_NOW) {
        LOG.infof(
            "The kernel goes on forwarding from the pins in %s; kerncast cleanup removes them",
            options.pinDir().orElseThrow());
      }
    } catch (RuntimeException | Error e) {
      LOG.error("The broker has failed", e);
      onFailure.run();
    } finally {
      ended.complete(true);
    }
  }

  private void runOnce(Broker running, DatagramReader reader) {
    reader.poll(tasks.isEmpty() && !running.hasPendingWork() ? TICK_MILLIS : 0);
    for (int i = 0; i < TASKS_PER_ITERATION && !tasks.isEmpty(); i++) {
      tasks.remove().accept(running);
    }
    running.doWork();
    metrics.update(running.gauges());
    lastIterationNanos = System.nanoTime();
  }
}
