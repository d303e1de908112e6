package io.kerncast.agent.queue;

import io.kerncast.agent.metrics.AgentCounter;
import io.kerncast.agent.metrics.AgentCounters;
import io.kerncast.bpf.datapath.OverflowMaps;
import io.kerncast.bpf.datapath.QueuedPublish;
import io.kerncast.bpf.datapath.QueuedPublish.Position;
import io.kerncast.linux.Poller;
import io.kerncast.linux.SendSocket;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.atomic.AtomicLong;
import java.util.concurrent.locks.LockSupport;
import java.util.concurrent.locks.ReentrantLock;
import org.jspecify.annotations.Nullable;

/**
 * Queues and sends the publishes that the BPF programs could not send at once, and those from the
 * socket path. It has its own thread. While that thread is idle, the broker's thread sends socket
 * path publishes itself, which saves a thread switch.
 */
public final class OverflowQueue implements AutoCloseable {
  /**
   * How long after an agent stops the programs keep queueing an overflowed topic for the next
   * agent.
   */
  private static final Duration RESTART_GRACE = Duration.ofSeconds(10);

  private static final Duration SHUTDOWN_GRACE = Duration.ofSeconds(2);
  private static final int TICK_MILLIS = 1000;

  /** How long the broker's thread may send before it leaves the rest to the queue's thread. */
  private static final long INLINE_NANOS = 1_000_000;

  /** The longest that the queue's thread sends before it looks for new publishes. */
  private static final long ROUND_NANOS = 2_000_000;

  // A full device is retried after a short wait at first, and then every millisecond.
  private static final long SHORT_WAIT_NANOS = 20_000;
  private static final int SHORT_WAITS = 32;

  /** The approximate heap overhead of one queued publish. */
  private static final int OVERHEAD_BYTES = 64;

  /** Opens sockets that send from the broker's ports. */
  public interface Sockets {
    /** Empty if the broker does not listen there. */
    Optional<SendSocket> open(boolean v6, int port);
  }

  /** A message from the broker's thread to the queue's thread. */
  private sealed interface Command {
    long nanos();
  }

  /**
   * Keeps the programs from overtaking offers that were not sent at once. See {@link
   * OverflowMaps#hold}.
   */
  private record Hold(String topic, Position position, long nanos) implements Command {}

  private record Offer(
      String topic,
      TopicDatagrams datagrams,
      boolean relayed,
      RecipientLookup.Resolution resolution,
      long nanos)
      implements Command {
    int footprint() {
      return datagrams.arrayBytes() + OVERHEAD_BYTES;
    }
  }

  private final Queue<Command> commands = new ConcurrentLinkedQueue<>();
  private final Set<String> unflushedTopics = new HashSet<>();
  private final AtomicLong offeredBytes = new AtomicLong();
  private final Poller poller = new Poller();
  private final CompletableFuture<Boolean> ended = new CompletableFuture<>();
  private final AgentCounters counters;

  // The lock guards the three fields after it.
  private final ReentrantLock lock = new ReentrantLock(true);
  private final TransmitterPool transmitters;
  private final TopicScheduler scheduler;
  private final RingReader ringReader;

  private volatile @Nullable OverflowMaps kernel;
  private volatile long heldBytes;
  private volatile boolean closing;

  public OverflowQueue(
      RecipientLookup lookup, Sockets sockets, RingWriter rings, AgentCounters counters) {
    this.counters = counters;
    transmitters = new TransmitterPool(sockets);
    scheduler =
        new TopicScheduler(
            new TopicQueue.Context(
                lookup, new BacklogTracker(new KernelBacklogs()), transmitters, rings, counters));
    ringReader = new RingReader(scheduler, lookup, counters);
    Thread.ofPlatform().name("queue").daemon().start(this::run);
  }

  /**
   * Starts draining the kernel's ring buffer, including what an earlier agent left. A second call
   * is ignored.
   */
  public void drain(OverflowMaps maps) {
    if (kernel == null) {
      locked(
          () -> {
            transmitters.setBudgets(maps.budgets());
            counters.add(AgentCounter.QUEUE_RESTART, maps.recover(ringReader));
            kernel = maps;
            exportHeldCounts();
          });
      poller.wake();
    }
  }

  /** Takes a publish from the socket path. It waits until {@link #flush}. */
  public void offer(
      String topic,
      TopicDatagrams datagrams,
      boolean relayed,
      RecipientLookup.Resolution resolution) {
    Offer offer = new Offer(topic, datagrams, relayed, resolution, System.nanoTime());
    // This much piles up only if the queue's thread is starved of CPU.
    if (offeredBytes.get() + offer.footprint() > OverflowMaps.QUEUE_BYTES) {
      drop(offer);
    } else {
      offeredBytes.addAndGet(offer.footprint());
      commands.add(offer);
      unflushedTopics.add(topic);
    }
  }

  /**
   * Sends the offered publishes. If they cannot all be sent now, the queue's thread takes over, and
   * the programs queue those topics meanwhile to keep their order.
   */
  public void flush() {
    if (unflushedTopics.isEmpty()) {
      return;
    }
    if (!sendInline()) {
      OverflowMaps maps = kernel;
      if (maps != null) {
        long now = System.nanoTime();
        unflushedTopics.forEach(topic -> commands.add(new Hold(topic, maps.hold(topic), now)));
      }
      poller.wake();
    }
    unflushedTopics.clear();
  }

  /** Returns whether nothing is left to do. */
  private boolean sendInline() {
    if (!lock.tryLock()) {
      return false;
    }
    try {
      OverflowMaps maps = kernel;
      if (!scheduler.isIdle() || (maps != null && maps.ringBytes() > 0)) {
        return false;
      }
      processCommands(System.nanoTime());
      long deadline = System.nanoTime() + INLINE_NANOS;
      for (boolean progress = true; progress && !scheduler.isIdle(); ) {
        progress = scheduler.runRound(deadline);
      }
      exportHeldCounts();
      return transmitters.release(System.nanoTime()) && scheduler.isIdle();
    } finally {
      lock.unlock();
    }
  }

  /** Call when the broker's ports have changed, since the queue's sockets hold the old ones. */
  public void closeSockets() {
    locked(transmitters::close);
  }

  /** The bytes queued in the ring buffer and in the agent. Thread-safe. */
  public long bytes() {
    OverflowMaps maps = kernel;
    return offeredBytes.get() + heldBytes + (maps == null ? 0 : maps.ringBytes());
  }

  /** Rethrows the failure of the queue's thread, if it has failed. */
  public void requireRunning() {
    var _ = ended.getNow(false);
  }

  private void run() {
    try {
      long tickNanos = System.nanoTime();
      for (int waits = 0; !closing; ) {
        Step step = step(true);
        waits = step == Step.BLOCKED ? waits + 1 : 0;
        await(step, waits);
        if (System.nanoTime() - tickNanos > TICK_MILLIS * 1_000_000L) {
          tickNanos = System.nanoTime();
          locked(() -> transmitters.closeIdle(System.nanoTime()));
        }
      }
      // What is still in the ring waits there for the next agent.
      long deadline = System.nanoTime() + SHUTDOWN_GRACE.toNanos();
      for (Step step; System.nanoTime() < deadline && (step = step(false)) != Step.IDLE; ) {
        await(step, 0);
      }
      ended.complete(true);
    } catch (RuntimeException | Error e) {
      ended.completeExceptionally(e);
    }
  }

  private enum Step {
    PROGRESS,
    BLOCKED,
    IDLE
  }

  private Step step(boolean readRing) {
    lock.lock();
    try {
      OverflowMaps maps = kernel;
      if (maps != null && readRing) {
        maps.expectAgentUntil(System.nanoTime() + RESTART_GRACE.toNanos());
        maps.read(this::takeRecord);
      }
      processCommands(System.nanoTime());
      exportHeldCounts();
      boolean progress = scheduler.runRound(System.nanoTime() + ROUND_NANOS);
      exportHeldCounts();
      boolean released = transmitters.release(System.nanoTime());
      return released && scheduler.isIdle() ? Step.IDLE : progress ? Step.PROGRESS : Step.BLOCKED;
    } finally {
      lock.unlock();
    }
  }

  private void await(Step step, int waits) {
    if (step == Step.BLOCKED && waits < SHORT_WAITS) {
      LockSupport.parkNanos(SHORT_WAIT_NANOS);
    } else if (step != Step.PROGRESS) {
      OverflowMaps maps = kernel;
      poller.await(
          maps == null ? List.of() : List.of(maps.descriptor()),
          step == Step.IDLE ? TICK_MILLIS : 1);
    }
  }

  /** The ring's records and the offers are merged by their times. */
  private void takeRecord(QueuedPublish record) {
    processCommands(record.timeNanos());
    ringReader.accept(record);
  }

  private void processCommands(long untilNanos) {
    for (Command next; (next = commands.peek()) != null && next.nanos() <= untilNanos; ) {
      switch (commands.remove()) {
        case Hold hold -> scheduler.hold(hold.topic(), hold.position());
        case Offer offer -> enqueue(offer);
      }
    }
  }

  private void enqueue(Offer offer) {
    int footprint = offer.footprint();
    offeredBytes.addAndGet(-footprint);
    if (scheduler.hasShare(offer.topic(), footprint)) {
      PendingPublish.Recipients recipients =
          offer.relayed() ? PendingPublish.FromSocket.RELAYED : PendingPublish.FromSocket.DIRECT;
      PendingPublish pending =
          new PendingPublish(offer.datagrams(), recipients, offer.nanos(), footprint, null);
      scheduler.add(offer.topic(), pending, offer.resolution());
    } else {
      drop(offer);
    }
  }

  private void drop(Offer offer) {
    counters.add(AgentCounter.QUEUE_FULL);
    offer.resolution().topicCounters().dropped(1);
  }

  private void exportHeldCounts() {
    heldBytes = scheduler.heldBytes();
    OverflowMaps maps = kernel;
    if (maps != null) {
      maps.setHeld(scheduler.heldBytes(), scheduler.heldPublishes());
    }
  }

  private void locked(Runnable work) {
    lock.lock();
    try {
      work.run();
    } finally {
      lock.unlock();
    }
  }

  /** Keeps sending for the shutdown grace. The next agent counts the remainder as dropped. */
  @Override
  public void close() {
    closing = true;
    poller.wake();
    ended.exceptionally(_ -> false).join();
    closeSockets();
    poller.close();
  }

  /** Positions come from the maps, so the maps are set before these methods are called. */
  private final class KernelBacklogs implements BacklogTracker.Kernel {
    @Override
    public boolean hookCopiesHaveLeft(Position position, long nowNanos) {
      return Objects.requireNonNull(kernel)
          .budgets()
          .haveLeft(position.cpu(), position.cpuEpoch(), nowNanos);
    }

    @Override
    public void markSent(int backlog, int bytes) {
      Objects.requireNonNull(kernel).markSent(backlog, bytes);
    }
  }
}
