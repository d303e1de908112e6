package io.kerncast.bench.measure;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.peers.Clients;
import io.kerncast.bench.peers.Deployment;
import io.kerncast.bench.peers.PathAgent;
import io.kerncast.bench.peers.Plan;
import io.kerncast.bench.peers.Receiver;
import io.kerncast.bench.peers.Sender;
import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.lab.Counters;
import io.kerncast.lab.Proc;
import java.io.Closeable;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HexFormat;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.CompletionException;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.CopyOnWriteArraySet;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;

/** Some clients of one system, and the trials that they run. */
public final class Session implements Closeable {
  /** How long nothing must come before what is missing counts as lost. */
  public static final Duration PATIENCE = Duration.ofSeconds(2);

  private static final int MAX_PROBLEMS = 3;

  private static final AtomicInteger TRIALS = new AtomicInteger();

  /** Keeps two runs against one broker apart. */
  private static final String PREFIX =
      "bench/" + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextInt(), 6) + "/";

  private final long memoryBefore = Footprint.atRest();
  private final Set<String> problems = new CopyOnWriteArraySet<>();
  private final Set<Closeable> senders = ConcurrentHashMap.newKeySet();
  private final List<Closeable> subscriptions = new ArrayList<>();
  private final Deployment deployment;
  private final Clients clients;
  private int counted;

  private volatile @Nullable Run current;

  /** Publishes one trial's messages. */
  public interface Load {
    void offer(Run run, long start) throws IOException;
  }

  private record Clocks(CpuUsage cpu, long wall) {
    static Clocks now() {
      return new Clocks(CpuUsage.now(), System.nanoTime());
    }
  }

  public Session(Deployment deployment, Plan plan) throws IOException {
    this.deployment = deployment;
    clients = deployment.open(plan, this::problem);
  }

  public void problem(String text) {
    if (problems.size() < MAX_PROBLEMS) {
      problems.add(text.replaceAll("\\p{Cntrl}", " "));
    }
  }

  /** Adds a subscriber that is owed every message. */
  public void count(int node, String filter) throws IOException {
    int index = counted++;
    subscribe(
        node,
        filter,
        (stamp, trial, bytes) -> {
          Run run = current;
          if (run != null && run.number == trial) {
            run.tallies.get(index).add(stamp, System.nanoTime(), bytes);
          }
        });
  }

  public void subscribe(int node, String filter, Receiver receiver) throws IOException {
    subscriptions.add(clients.subscribe(node, PREFIX + filter, receiver));
  }

  /** Any thread may call this and {@link #release}. */
  public Sender publisher(int node, String topic, int largestBytes) throws IOException {
    Sender sender = clients.publisher(node, PREFIX + topic, largestBytes);
    senders.add(sender);
    return sender;
  }

  public void release(Sender sender) throws IOException {
    if (senders.remove(sender)) {
      sender.close();
    }
  }

  /**
   * Publishes from each until all subscribers hear, so that no trial meets a half-made connection.
   */
  public void greet(List<Sender> publishers) throws IOException {
    Run run = new Run(TRIALS.incrementAndGet(), counted);
    current = run;
    ByteBuffer buffer = ByteBuffer.allocateDirect(Receiver.HEADER_BYTES);
    for (long millis = 50; millis < 10_000; millis *= 2) {
      long before = run.slowest();
      for (Sender sender : publishers) {
        run.send(sender, buffer, buffer.capacity(), System.nanoTime());
        sender.flush();
        LockSupport.parkNanos(100_000);
      }
      if (run.await(before + publishers.size(), Duration.ofMillis(millis))) {
        return;
      }
    }
    // If only some are left out, the trial will show it as loss.
    require(run.delivered() > 0, "no message reached a subscriber " + problems);
  }

  public Outcome trial(Duration length, Duration patience, Load load) throws IOException {
    // What new clients, and then the reading, have set off in the broker is not part of the trial.
    awaitIdleBroker(length);
    Optional<Counters> before = deployment.agent().map(PathAgent::counters);
    awaitIdleBroker(length);
    Run run = new Run(TRIALS.incrementAndGet(), counted);
    current = run;
    // So that no collection of earlier garbage falls into the trial.
    System.gc();
    Clocks first = Clocks.now();
    long start = first.wall();
    load.offer(run, start);
    long nativeBytes = Footprint.nativeBytes();
    // The CPU clock is not left running while it waits for what never comes.
    run.await(run.sent.get(), Duration.ofMillis(20));
    Clocks last = Clocks.now();
    long delivered = run.delivered();
    run.await(run.sent.get(), patience);
    last = run.delivered() > delivered ? Clocks.now() : last;
    long busy = last.cpu().nanosSince(first.cpu());
    current = null;
    Outcome outcome = Outcome.of(run, start, length, busy);
    Sample sample = outcome.sample().put(Metric.CPU_PERCENT, 100.0 * busy / (last.wall() - start));
    sample.put(
        Metric.CLIENTS_MB,
        Math.max(0, nativeBytes + Footprint.liveHeapBytes() - memoryBefore) / 1e6);
    deployment
        .process()
        .ifPresent(broker -> sample.put(Metric.BROKER_MB, Proc.memoryBytes(broker.pid()) / 1e6));
    deployment.agent().ifPresent(agent -> agent.provePath(sample, before.orElseThrow()));
    problems.forEach(sample::remark);
    return outcome;
  }

  private void awaitIdleBroker(Duration length) {
    deployment.process().ifPresent(broker -> Proc.awaitIdle(broker.pid(), length.dividedBy(2)));
  }

  @Override
  public void close() throws IOException {
    try (clients) {
      closeAll(senders);
      closeAll(subscriptions);
    }
  }

  /** All at once, since each may linger. What fails here changes no figure. */
  private static void closeAll(Collection<Closeable> all) {
    try (ExecutorService threads = Executors.newVirtualThreadPerTaskExecutor()) {
      for (Closeable each : all) {
        threads.execute(
            () -> {
              try {
                each.close();
              } catch (IOException | CompletionException e) {
                System.err.println("kerncast bench: closing a client: " + e.getMessage());
              }
            });
      }
    }
  }
}
