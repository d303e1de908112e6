package io.kerncast.bench.measure;

import static io.kerncast.lab.LabException.require;

import io.kerncast.bench.report.Metric;
import io.kerncast.bench.report.Sample;
import io.kerncast.bench.systems.ClientFactory;
import io.kerncast.bench.systems.ClientPlan;
import io.kerncast.bench.systems.MeasuredAgent;
import io.kerncast.bench.systems.MessageReceiver;
import io.kerncast.bench.systems.MessageSender;
import io.kerncast.bench.systems.RunningSystem;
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

/**
 * A group of publishers and subscribers that are connected to one system, and with which trials are
 * run and measured.
 */
public final class ClientGroup implements Closeable {
  /** After this long without an arrival, missing messages count as lost. */
  public static final Duration LOSS_TIMEOUT = Duration.ofSeconds(2);

  private static final int MAX_PROBLEMS = 3;

  private static final AtomicInteger TRIALS = new AtomicInteger();

  /** A random topic prefix, so that two runs against one broker do not interfere. */
  private static final String PREFIX =
      "bench/" + HexFormat.of().toHexDigits(ThreadLocalRandom.current().nextInt(), 6) + "/";

  private final long memoryBefore = ClientMemory.atRest();
  private final Set<String> problems = new CopyOnWriteArraySet<>();
  private final Set<Closeable> senders = ConcurrentHashMap.newKeySet();
  private final List<Closeable> subscriptions = new ArrayList<>();
  private final RunningSystem system;
  private final ClientFactory factory;
  private final int timeOneIn;
  private int countingSubscribers;

  private volatile @Nullable Trial current;

  /** Publishes one trial's messages. */
  public interface TrialLoad {
    void offer(Trial trial, long start) throws IOException;
  }

  private record ClockReading(CpuUsage cpu, long wall) {
    static ClockReading now() {
      return new ClockReading(CpuUsage.now(), System.nanoTime());
    }
  }

  public ClientGroup(RunningSystem system, ClientPlan plan) throws IOException {
    this.system = system;
    timeOneIn = plan.timeOneIn();
    factory = system.open(plan, this::reportProblem);
  }

  public void reportProblem(String text) {
    if (problems.size() < MAX_PROBLEMS) {
      problems.add(text.replaceAll("\\p{Cntrl}", " "));
    }
  }

  /** Adds a subscriber whose messages are counted and timed. */
  public void addCountingSubscriber(int node, String filter) throws IOException {
    int index = countingSubscribers++;
    subscribe(
        node,
        filter,
        (timestamp, trialNumber, bytes) -> {
          Trial trial = current;
          if (trial != null && trial.number == trialNumber) {
            SubscriberStats stats = trial.subscriberStats.get(index);
            if (stats.isDueForTiming(timeOneIn)) {
              stats.time(timestamp, System.nanoTime());
            }
            stats.count(timestamp, bytes);
          }
        });
  }

  public void subscribe(int node, String filter, MessageReceiver receiver) throws IOException {
    subscriptions.add(factory.subscribe(node, PREFIX + filter, receiver));
  }

  /** Any thread may call this and {@link #closePublisher}. */
  public MessageSender publisher(int node, String topic, int largestBytes) throws IOException {
    MessageSender sender = factory.publisher(node, PREFIX + topic, largestBytes);
    senders.add(sender);
    return sender;
  }

  public void closePublisher(MessageSender sender) throws IOException {
    if (senders.remove(sender)) {
      sender.close();
    }
  }

  /**
   * Publishes from each publisher until all subscribers receive, so that no trial starts on a
   * connection that is not ready.
   */
  public void awaitConnectivity(List<MessageSender> publishers) throws IOException {
    Trial trial = new Trial(TRIALS.incrementAndGet(), countingSubscribers);
    current = trial;
    ByteBuffer buffer = ByteBuffer.allocateDirect(MessageReceiver.HEADER_BYTES);
    for (long millis = 50; millis < 10_000; millis *= 2) {
      long before = trial.minDelivered();
      for (MessageSender sender : publishers) {
        trial.send(sender, buffer, buffer.capacity(), System.nanoTime());
        sender.flush();
        LockSupport.parkNanos(100_000);
      }
      if (trial.await(before + publishers.size(), Duration.ofMillis(millis))) {
        return;
      }
    }
    // If only some subscribers are unreachable, the trial will show that as loss.
    require(trial.delivered() > 0, "no message reached a subscriber " + problems);
  }

  public TrialResult runTrial(Duration length, Duration timeout, TrialLoad load)
      throws IOException {
    // Connecting clients and reading counters both cause work in the broker, which must finish
    // before the trial.
    awaitIdleBroker(length);
    Optional<Counters> before = system.agent().map(MeasuredAgent::counters);
    awaitIdleBroker(length);
    Trial trial = new Trial(TRIALS.incrementAndGet(), countingSubscribers);
    current = trial;
    // Collect earlier garbage now, and not during the trial.
    System.gc();
    ClockReading first = ClockReading.now();
    long start = first.wall();
    load.offer(trial, start);
    long nativeBytes = ClientMemory.nativeBytes();
    // Read the CPU clocks early, so that waiting for lost messages is not charged.
    trial.await(trial.sent.get(), Duration.ofMillis(20));
    ClockReading last = ClockReading.now();
    long delivered = trial.delivered();
    trial.await(trial.sent.get(), timeout);
    last = trial.delivered() > delivered ? ClockReading.now() : last;
    long busy = last.cpu().nanosSince(first.cpu());
    current = null;
    TrialResult result = TrialResult.of(trial, start, length, busy);
    Sample sample = result.sample().put(Metric.CPU_PERCENT, 100.0 * busy / (last.wall() - start));
    sample.put(
        Metric.CLIENTS_MB,
        Math.max(0, nativeBytes + ClientMemory.liveHeapBytes() - memoryBefore) / 1e6);
    system
        .process()
        .ifPresent(broker -> sample.put(Metric.BROKER_MB, Proc.memoryBytes(broker.pid()) / 1e6));
    system.agent().ifPresent(agent -> agent.recordPathShares(sample, before.orElseThrow()));
    problems.forEach(sample::remark);
    return result;
  }

  private void awaitIdleBroker(Duration length) {
    system.process().ifPresent(broker -> Proc.awaitIdle(broker.pid(), length.dividedBy(2)));
  }

  @Override
  public void close() throws IOException {
    try (factory) {
      closeAll(senders);
      closeAll(subscriptions);
    }
  }

  /** Closes the clients in parallel, since each may linger. A failure here affects no result. */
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
